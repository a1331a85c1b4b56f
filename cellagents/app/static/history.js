// The pictures of the run so far: tracks over the PDE's density, and the distance W1.
// Bare numbers here are pixels.

import { short } from "./arithmetic.js";
import { axisTitle, roundTicks } from "./axes.js";
import { GHOST, INK, WHITE, translucent } from "./palette.js";
import { stackPanels } from "./panel.js";
import { TrackLayer } from "./track_layer.js";
import { View } from "./view.js";

const RELATIVE_HEIGHTS = { tracks: 7, w1: 3 };
const CHANGES_HEIGHT = 15; // of the strip above the top panel, in which changes are named
const GHOST_OPACITY = 0.25;
const SHADING = "#b4bac3"; // stands for the PDE's density in the legend

// W1 is plotted as its logarithm to base 10, in units of the lane's half-length.
const W1_RANGE = [-4, -0.5];
const W1_TICKS = [-4, -3, -2, -1];

export class HistoryView extends View {
  static PICTURES = Object.keys(RELATIVE_HEIGHTS);

  shown = HistoryView.PICTURES;
  panels = null; // by name, as they were last painted
  #layer = new TrackLayer(this.colours, { isGhost: false });
  #ghostLayer = new TrackLayer(this.colours, { isGhost: true });

  constructor(canvas, colours, stage) {
    super(canvas, colours);
    this.stage = stage;
  }

  get hasContent() {
    return this.stage.frame !== null && this.shown.length > 0;
  }

  paint(pen, width, height, scale) {
    const { frame, recording, ghost } = this.stage;
    const L = frame.halfLength;
    const times = [recording.start, recording.start + Math.max(recording.span, ghost?.span ?? 0)];
    const marks = frame.marks.filter(([, end]) => end <= times[1]);
    const ranges = { tracks: [-L, L], w1: W1_RANGE };
    const rows = this.shown.map((name) => [name, RELATIVE_HEIGHTS[name], ranges[name]]);
    const strip = marks.length > 0 ? CHANGES_HEIGHT : 0;
    this.panels = stackPanels(pen, { width, height, strip }, times, rows);

    const { tracks, w1 } = this.panels;
    if (tracks) this.#paintTracks(tracks, scale);
    if (w1) this.#paintDistance(w1);
    const panels = Object.values(this.panels);
    panels.at(-1).xAxis(roundTicks(...times), axisTitle("time t", frame.units?.time));
    for (const panel of panels) {
      if (frame.t < recording.end) this.#paintFuture(panel);
      paintChanges(panel, marks);
    }
    nameChanges(panels[0], marks);
  }

  #paintTracks(panel, scale) {
    const { frame, recording, ghost } = this.stage;
    const { pen } = panel;
    const L = frame.halfLength;
    panel.yAxis([0, L, -L, L / 2, -L / 2], (x) => short(x + (frame.origin ?? 0)));

    if (ghost) {
      pen.globalAlpha = GHOST_OPACITY;
      this.#ghostLayer.paint(panel, ghost, scale);
      pen.globalAlpha = 1;
      // Multiplying the colours lets the ghost show through the PDE's shading.
      pen.globalCompositeOperation = "multiply";
    }
    this.#layer.paint(panel, recording, scale);
    pen.globalCompositeOperation = "source-over";
    panel.heading({ label: "Tracks x(t)", brief: "Tracks" }, this.#legendOfTracks());
  }

  #legendOfTracks() {
    const { frame, recording, ghost } = this.stage;
    const legend = [];
    if (this.#layer.hasRepelled) {
      legend.push({ label: "repelled", colour: this.colours.repelled, mark: "dash" });
    }
    if (ghost) legend.push({ label: "before", colour: translucent(GHOST, 110), mark: "line" });
    if (frame.density && recording.frames.length > 1) {
      legend.push({ label: "PDE density", brief: "PDE", colour: SHADING, mark: "bar" });
    }
    return legend;
  }

  #paintDistance(panel) {
    const { frame, recording, ghost, endOfGhost } = this.stage;
    const { colours } = this;
    const legend = [];
    const ghostW1 = ghost?.at(frame.t).w1;
    if (ghostW1) {
      const when = endOfGhost === null ? "" : ` at t = ${short(endOfGhost)}`;
      const brief = short(ghostW1, 2) + when;
      legend.push({ label: `before: ${brief}`, brief, colour: GHOST, mark: "dash" });
    }
    if (frame.w1 !== null) {
      const brief = short(frame.w1, 2);
      legend.push({ label: `now: ${brief}`, brief, colour: colours.pde, mark: "line" });
    }
    panel.heading({ label: "Distance W₁ from cells to PDE", brief: "W₁" }, legend);
    panel.yAxis(W1_TICKS, (power) => distanceLabel(power, frame.halfLength));

    if (ghost) this.#paintDistanceOf(ghost, panel, { colour: GHOST, width: 2, dashed: true });
    this.#paintDistanceOf(recording, panel, { colour: colours.pde, width: 2 });
  }

  #paintDistanceOf(recording, panel, style) {
    const { halfLength } = this.stage.frame;
    const measured = recording.frames.filter((frame) => frame.w1 !== null);
    const logarithms = measured.map((frame) => Math.log10(frame.w1 / halfLength));
    panel.line((i) => measured[i].t, logarithms, style);
  }

  /** After a rewind, a line marks the present, and what lies ahead is pale. */
  #paintFuture(panel) {
    const now = Math.round(panel.x(this.stage.frame.t));
    panel.column(translucent(WHITE, 153), now, panel.right - now);
    panel.column(this.colours.attracted, now - 1, 2);
  }
}

/** A line at each change in mid-run. A series of changes is tinted back to its first. */
function paintChanges(panel, marks) {
  for (const [start, end] of marks) {
    const left = panel.x(start);
    const right = Math.round(panel.x(end));
    panel.column(translucent(INK, 24), left, right - left);
    panel.column(INK, right, 1);
  }
}

/** The words stand above the panel, where they hide nothing. The latest are first to find room. */
function nameChanges(panel, marks) {
  const top = panel.top - CHANGES_HEIGHT + 2;
  let freeUpTo = panel.right;
  for (const [, t, words] of [...marks].reverse()) {
    const x = Math.round(panel.x(t));
    const width = panel.pen.measureText(words).width + 4;
    const fitsAfter = x + width <= freeUpTo;
    const fitsBefore = x <= freeUpTo && x - width >= 0;
    if (!fitsAfter && !fitsBefore) continue;
    panel.box(INK, x, top, 1, panel.top - top);
    if (fitsAfter) panel.text(words, x + 4, top + 6, "left", INK);
    else panel.text(words, x - 4, top + 6, "right", INK);
    freeUpTo = (fitsAfter ? x : x - width) - 6;
  }
}

function distanceLabel(power, halfLength) {
  // Written out, 0.0001 is too wide for the margin.
  if (power === -4 && halfLength === 1) return "10⁻⁴";
  return short(halfLength * 10 ** power, 2);
}
