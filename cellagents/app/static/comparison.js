// A run that is kept as a ghost behind the next.

import { labelOf } from "./controls.js";

const flat = ({ scene, entries, start }) => {
  const split = (whole) => Object.keys(scene).some((name) => name.startsWith(`${whole}.`));
  const own = Object.entries(entries).filter(([name]) => split(name.split(".")[0]));
  return { ...scene, ...Object.fromEntries(own), initial: start, sketch: null, types: Object.keys(scene.types ?? { none: 1 }).join(", ") };
};

export class Comparison {
  /** `settings` gives those of the run on screen. */
  constructor(find, views, settings) {
    Object.assign(this, { views, settings, chip: find(".ca-ghost") });
    find(".ca-compare").onclick = () => this.keep(false);
    find(".ca-forget").onclick = () => this.forget();
  }

  keep(isLessons) {
    const { recording, frame } = this.views[1];
    if (!frame) return;
    this.isLessons = isLessons;
    this.set({ recording: recording.copy(frame), values: flat(this.settings()) });
  }

  forget() {
    this.isLessons = false;
    this.set(null);
  }

  set(ghost) {
    this.ghost = ghost;
    this.chip.hidden = !ghost;
    this.relabel();
    for (const view of this.views) Object.assign(view, { ghost }).draw();
  }

  /** A ghost goes by the settings in which it differs from the present run. */
  relabel() {
    if (!this.ghost) return;
    const now = flat(this.settings()), shown = (value) => (Array.isArray(value) ? "drawn" : typeof value === "number" ? `= ${value}` : value);
    const others = Object.entries(this.ghost.values).filter(([name, value]) => name in now && String(value) !== String(now[name]));
    const words = others.map(([name, value]) => `${labelOf(name).replace(/^.* (\S)$/u, "$1")} ${shown(value)}`);
    const label = this.chip.querySelector("span");
    label.textContent = label.title = `Before: ${words.join(", ") || "these settings"}`;
  }
}
