// The pictures of the present moment: cells, density, drift and saturation on one x axis.
// Bare numbers here are pixels.

import { clamp, greatest, least } from "./arithmetic.js";
import { SteadyLimit, axisTitle } from "./axes.js";
import { dotCentre, paintCells } from "./lane_cells.js";
import {
  chooseBars,
  paintDensity,
  paintDrift,
  paintSaturation,
  paintSketch,
} from "./lane_plots.js";
import { INK, MUTED, translucent } from "./palette.js";
import { layOutNote, paintNote, stackPanels } from "./panel.js";
import { View } from "./view.js";

const RELATIVE_HEIGHTS = { cells: 1, density: 4.2, drift: 1.9, saturation: 1.9 };
const FINE_BARS_ABOVE = 24; // Peaks this many times the even density are narrow.

export class LaneView extends View {
  static PICTURES = Object.keys(RELATIVE_HEIGHTS);

  shown = LaneView.PICTURES;
  panels = null; // by name, as they were last painted
  #limits = null;
  #recordingOfLimits = null;
  #roomForRemarks = 0;

  constructor(canvas, colours, stage) {
    super(canvas, colours);
    this.stage = stage;
  }

  get hasContent() {
    return this.stage.frame !== null && this.shown.length > 0;
  }

  /** The pixel [x, y] at which a dot was last painted. */
  dotCentre(dot) {
    return dotCentre(this.panels.cells, this.stage.frame, dot);
  }

  paint(pen, width, height) {
    const { stage, colours } = this;
    const { frame, sketch, picked } = stage;
    const L = frame.halfLength;
    this.#renewLimitsForNewRun();
    const bars = chooseBars(stage, this.#needsFineBars());
    const ranges = this.#fitRanges(bars);
    const rows = this.shown.map((name) => [name, RELATIVE_HEIGHTS[name], ranges[name]]);
    const note = layOutNote(pen, this.#remarks(), width);
    // In play the room only grows, so that a remark that comes and goes does not shake the panels.
    this.#roomForRemarks = Math.max(note.height, stage.isPaused ? 0 : this.#roomForRemarks);
    const heightOfPanels = height - this.#roomForRemarks;
    this.panels = stackPanels(pen, { width, height: heightOfPanels }, [-L, L], rows);
    paintNote(pen, note, width, heightOfPanels);
    const { cells, density, drift, saturation } = this.panels;

    if (cells) paintCells(cells, frame, colours);
    if (density && sketch) paintSketch(density, sketch, colours);
    if (density && !sketch) paintDensity(density, frame, bars, colours);
    if (drift) paintDrift(drift, frame, colours);
    if (saturation) paintSaturation(saturation, frame, colours);
    const title = axisTitle("position x", frame.units?.position);
    this.panels[this.shown.at(-1)].xAxis([-L, -L / 2, 0, L / 2, L], title, frame.origin);
    if (cells && picked !== null && picked < frame.x.length) this.#paintPicked(pen);
  }

  /** What is said of the density, as one paragraph. */
  #remarks() {
    const { frame, sketch } = this.stage;
    if (sketch || !this.shown.includes("density")) return "";
    const advice = frame.advice ? [`To close the gap, ${frame.advice}.`] : [];
    return [...frame.remarks, ...advice].join(" ");
  }

  #renewLimitsForNewRun() {
    if (this.stage.recording === this.#recordingOfLimits) return;
    this.#recordingOfLimits = this.stage.recording;
    this.#roomForRemarks = 0;
    this.#limits = {
      density: new SteadyLimit(),
      drift: new SteadyLimit(),
      saturation: new SteadyLimit(),
    };
  }

  /** Narrow peaks need narrow bars. In play, the steady axis keeps the choice from flickering. */
  #needsFineBars() {
    const { frame, isPaused } = this.stage;
    const steadyTop = this.#limits.density.value;
    const top = isPaused || steadyTop === 0 ? 1.3 * greatest(frame.fineHistogram) : steadyTop;
    return top > FINE_BARS_ABOVE * frame.even;
  }

  /** The y range of each panel. Each has a least size, so that mere noise does not fill it. */
  #fitRanges(bars) {
    const { frame, isPaused } = this.stage;
    const tallest = Math.max(
      greatest(bars.heights),
      greatest(bars.pdeMeans ?? frame.density),
      ...bars.ghostRows.map((row) => greatest(row)),
      1.8 * frame.even,
    );
    // In a user's own units, no speed is known to be small.
    const smallSpeed = frame.units || frame.halfLength !== 1 ? 1e-12 : 0.02;
    const { drift = [0], saturation = [0] } = frame; // A preview has neither.
    const fastest = Math.max(greatest(drift), -least(drift), smallSpeed);
    const deepest = Math.max(-least(saturation), 0.3);

    const driftLimit = this.#limits.drift.fit(fastest, isPaused);
    return {
      cells: [0, 1],
      density: [0, this.#limits.density.fit(tallest, isPaused)],
      drift: [-driftLimit, driftLimit],
      saturation: [-this.#limits.saturation.fit(deepest, isPaused), 1.1],
    };
  }

  /** Rings the picked cell, and shades what it senses in every panel. */
  #paintPicked(pen) {
    const { frame, picked } = this.stage;
    const { cells, ...plots } = this.panels;
    const L = frame.halfLength;
    const x = frame.x[picked];
    // On a ring, what a cell senses may go on at the other end.
    const shifts = frame.periodic ? [0, -2 * L, 2 * L] : [0];
    for (const shift of shifts) {
      const left = cells.x(clamp(x + shift - frame.radius, -L, L));
      const right = cells.x(clamp(x + shift + frame.radius, -L, L));
      for (const panel of Object.values(this.panels)) {
        panel.column(translucent(INK, 22), left, right - left);
      }
    }
    for (const panel of Object.values(plots)) panel.column(MUTED, cells.x(x), 1);

    pen.beginPath();
    pen.arc(...this.dotCentre(picked), 7, 0, 2 * Math.PI);
    pen.strokeStyle = INK;
    pen.lineWidth = 2;
    pen.stroke();
  }
}
