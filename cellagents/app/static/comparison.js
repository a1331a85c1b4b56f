// Comparing two runs. The earlier one is kept as a "ghost", and drawn faintly behind the next.

import { symbolOf, wholeOf } from "./setting_names.js";

export class Comparison {
  ghost = null; // the Recording of the earlier run
  belongsToLesson = false; // A ghost that a lesson kept goes when the lesson does.
  #ghostSettings = null;
  #lane;
  #history;
  #declared;
  #presentSettings;
  #chip;

  /** `presentSettings` gives the server's description of the settings on screen. */
  constructor(find, lane, history, declared, presentSettings) {
    this.#declared = declared;
    this.#lane = lane;
    this.#history = history;
    this.#presentSettings = presentSettings;
    this.#chip = find(".ca-ghost");
    find(".ca-compare").onclick = () => this.keep({ forLesson: false });
    find(".ca-forget").onclick = () => this.forget();
  }

  /** A line that explains the ghost in a downloaded figure or page. */
  get caption() {
    return `Dashed. ${this.#chip.querySelector("span").textContent}`;
  }

  /** Keeps the run on screen as the ghost. */
  keep({ forLesson }) {
    const { recording, frame } = this.#history;
    if (!frame) return;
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
    if (!this.ghost) return;
    const present = comparable(this.#presentSettings());
    const differences = Object.entries(this.#ghostSettings)
      .filter(([name, value]) => name in present && String(value) !== String(present[name]))
      .map(([name, value]) => inWords(symbolOf(name, this.#declared), value));
    const label = this.#chip.querySelector("span");
    label.textContent = `Before: ${differences.join(", ") || "these settings"}`;
    label.title = label.textContent;
  }

  #show(ghost) {
    this.ghost = ghost;
    this.#chip.hidden = !ghost;
    this.relabel();
    for (const view of [this.#lane, this.#history]) {
      view.ghost = ghost;
      view.draw();
    }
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
  if (Array.isArray(value)) return `${symbol} drawn`;
  if (typeof value === "number") return `${symbol} = ${value}`;
  return `${symbol} ${value ?? "none"}`;
}
