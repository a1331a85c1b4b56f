// The picture of the present moment: cells, density, drift and saturation on one x axis.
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
import { LEFT_MARGIN, Panel } from "./panel.js";
import { View } from "./view.js";

const RIGHT_MARGIN = 12;
const TOP_MARGIN = -2; // The first heading needs less room than those between panels.
const HEADING_HEIGHT = 29;
const AXIS_HEIGHT = 34;
const SHARE_OF_HEIGHT = { cells: 0.17, density: 0.43, drift: 0.2, saturation: 0.2 };
const FINE_BARS_ABOVE = 24; // Peaks this many times the even density are narrow.

export class LaneView extends View {
  frame = null;
  ghost = null; // the Recording of an earlier run, to compare with
  isPaused = false; // If so, the axes fit at once.
  picked = null; // the index of the dot that is pointed at
  sketch = null; // heights from 0 to 1, while a start is being drawn
  panels = null; // by name, as they were last painted
  #limits = null;

  get hasContent() {
    return this.frame !== null;
  }

  show(frame) {
    if (this.frame === null || frame.run !== this.frame.run) {
      this.#limits = {
        density: new SteadyLimit(),
        drift: new SteadyLimit(),
        saturation: new SteadyLimit(),
      };
      this.picked = null;
    } else if (this.picked !== null) {
      // Births and deaths move the picked cell to another index, or remove it.
      const index = frame.id.indexOf(this.frame.id[this.picked]);
      this.picked = index < 0 ? null : index;
    }
    this.frame = frame;
  }

  /** The pixel [x, y] at which a dot was last painted. */
  dotCentre(dot) {
    return dotCentre(this.panels.cells, this.frame, dot);
  }

  paint(pen, width, height) {
    const { frame, colours } = this;
    const L = frame.halfLength;
    const bars = chooseBars(frame, this.ghost?.at(frame.t), this.#needsFineBars());
    this.panels = layOut(pen, width, height, [-L, L], this.#fitRanges(bars));
    const { cells, density, drift, saturation } = this.panels;

    paintCells(cells, frame, colours);
    if (this.sketch) paintSketch(density, this.sketch, colours);
    else paintDensity(density, frame, bars, colours);
    paintDrift(drift, frame, colours);
    paintSaturation(saturation, frame, colours);
    const title = axisTitle("position x", frame.units?.position);
    saturation.xAxis([-L, -L / 2, 0, L / 2, L], title, frame.origin);
    if (this.picked !== null && this.picked < frame.x.length) this.#paintPicked(pen);
  }

  /** Narrow peaks need narrow bars. In play, the steady axis keeps the choice from flickering. */
  #needsFineBars() {
    const { frame } = this;
    const height = this.isPaused ? 1.3 * greatest(frame.fineHistogram) : this.#limits.density.value;
    return height > FINE_BARS_ABOVE * frame.even;
  }

  /** The y range of each panel. Each has a least size, so that mere noise does not fill it. */
  #fitRanges(bars) {
    const { frame, isPaused } = this;
    const tallest = Math.max(
      greatest(bars.heights),
      greatest(bars.pdeMeans ?? frame.density),
      ...bars.ghostRows.map((row) => greatest(row)),
      1.8 * frame.even,
    );
    // In a user's own units, no speed is known to be small.
    const smallSpeed = frame.units ? 1e-12 : 0.02 * frame.halfLength;
    const { drift = [0], saturation = [0] } = frame; // A preview has neither.
    const fastest = Math.max(greatest(drift), -least(drift), smallSpeed);
    const deepest = Math.max(-least(saturation), 0.9);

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
    const { frame, picked } = this;
    const { cells, density, drift, saturation } = this.panels;
    const L = frame.halfLength;
    const x = frame.x[picked];
    // On a ring, what a cell senses may go on at the other end.
    const shifts = frame.periodic ? [0, -2 * L, 2 * L] : [0];
    for (const shift of shifts) {
      const left = cells.x(clamp(x + shift - frame.radius, -L, L));
      const right = cells.x(clamp(x + shift + frame.radius, -L, L));
      for (const panel of [cells, density, drift, saturation]) {
        panel.column(translucent(INK, 22), left, right - left);
      }
    }
    for (const panel of [density, drift, saturation]) panel.column(MUTED, cells.x(x), 1);

    pen.beginPath();
    pen.arc(...this.dotCentre(picked), 7, 0, 2 * Math.PI);
    pen.strokeStyle = INK;
    pen.lineWidth = 2;
    pen.stroke();
  }
}

/** The four panels by name, one below the other. */
function layOut(pen, width, height, xRange, yRanges) {
  const shares = Object.entries(SHARE_OF_HEIGHT);
  const sharedHeight = height - shares.length * HEADING_HEIGHT - AXIS_HEIGHT;
  const panels = {};
  let bottom = TOP_MARGIN;
  for (const [name, share] of shares) {
    const panelHeight = share * sharedHeight;
    bottom += HEADING_HEIGHT + panelHeight;
    const area = {
      left: LEFT_MARGIN,
      top: bottom - panelHeight,
      width: width - LEFT_MARGIN - RIGHT_MARGIN,
      height: panelHeight,
    };
    panels[name] = new Panel(pen, area, xRange, yRanges[name]);
  }
  return panels;
}
