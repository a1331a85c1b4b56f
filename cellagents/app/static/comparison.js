// Comparing two runs. The earlier one is kept as a "ghost", and drawn faintly behind the next.

import { short } from "./arithmetic.js";
import { symbolOf, wholeOf } from "./setting_names.js";

export class Comparison {
  belongsToLesson = false; // A ghost that a lesson kept goes when the lesson does.
  #ghostSettings = null;
  #pictures;
  #declared;
  #presentSettings;
  #chip;

  /** `presentSettings` gives the server's description of the settings on screen. */
  constructor(find, pictures, declared, presentSettings) {
    this.#declared = declared;
    this.#pictures = pictures;
    this.#presentSettings = presentSettings;
    this.#chip = find(".ca-ghost");
    find(".ca-compare").onclick = () => this.keep({ forLesson: false });
    find(".ca-forget").onclick = () => this.forget();
  }

  /** As in "Before: N = 30". */
  get label() {
    return this.#chip.querySelector("span").textContent;
  }

  /** A line that explains the ghost in a downloaded figure. */
  get caption() {
    const end = this.#pictures.stage.endOfGhost;
    const when = end === null ? "" : `, as that run ended at t = ${short(end)}`;
    return `Dashed. ${this.label}${when}`;
  }

  /** Keeps the run on screen as the ghost. */
  keep({ forLesson }) {
    const { recording, frame } = this.#pictures.stage;
    if (!frame) return;
    const hasBegun = frame.end > recording.start;
    if (forLesson && !hasBegun) return; // There is nothing yet to compare with.
    this.belongsToLesson = forLesson;
    this.#ghostSettings = comparable(this.#presentSettings());
    this.#show(recording.copyWith(frame));
  }

  forget() {
    this.belongsToLesson = false;
    this.#show(null);
  }

  /** Names the ghost by the settings in which it differs from the present run. */
  relabel() {
    if (!this.#pictures.stage.ghost) return;
    const present = comparable(this.#presentSettings());
    const differences = Object.entries(this.#ghostSettings)
      .filter(([name, value]) => name in present && String(value) !== String(present[name]))
      .map(([name, value]) => inWords(symbolOf(name, this.#declared), value));
    const label = this.#chip.querySelector("span");
    label.textContent = `Before: ${differences.join(", ") || "the same settings"}`;
    label.title = label.textContent;
  }

  #show(ghost) {
    this.#pictures.stage.ghost = ghost;
    this.#chip.hidden = !ghost;
    this.relabel();
    this.#pictures.draw();
  }
}

/** The settings as plain values by name. One that is split gives all of its entries. */
function comparable({ scene, entries, start }) {
  const values = { ...scene };
  const splitSettings = Object.keys(scene).filter((name) => name.includes(".")).map(wholeOf);
  for (const [name, value] of Object.entries(entries)) {
    if (splitSettings.includes(wholeOf(name))) values[name] = value;
  }
  values.initial = start;
  values.sketch = null; // The start already says "drawn".
  values.types = scene.types ? Object.keys(scene.types).join(", ") : "none";
  return values;
}

function inWords(symbol, value) {
  if (Array.isArray(value)) return `another ${symbol}`;
  if (typeof value === "number") return `${symbol} = ${value}`;
  return `${symbol} ${value ?? "none"}`;
}
