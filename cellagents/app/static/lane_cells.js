// The top panel of the lane's picture, with a dot for each cell. Bare numbers here are pixels.

import { clamp } from "./arithmetic.js";
import { DotLayer } from "./dot_layer.js";
import { dotColour, isRepelled } from "./frames.js";
import { MUTED } from "./palette.js";

const GROUND = "#f4f6f9";
const WALL_WIDTH = 3;
const SMALLEST_RADIUS = 1.4;
const LARGEST_RADIUS = 5;
const OVERHANG = 7; // A dot at the panel's edge reaches up to this far beyond it.
const GOLDEN_FRACTION = 0.618034; // Its multiples, modulo 1, are spread evenly between 0 and 1.
const LARGE_PRIME = 7919;

/** The pixel [x, y] of a dot. Its height means nothing, and only keeps the dots apart. */
export function dotCentre(panel, frame, dot) {
  const height = (frame.id[dot] * GOLDEN_FRACTION) % 1;
  return [panel.x(frame.x[dot]), panel.y(0.08 + 0.84 * height)];
}

export function paintCells(panel, frame, colours) {
  const legend = frame.types ? legendOfTypes(panel, frame) : legendOfSigns(frame, colours);
  panel.heading({ label: countInWords(frame), brief: "Cells" }, legend);
  panel.column(GROUND, panel.left, panel.width);
  if (!frame.periodic) {
    panel.column(MUTED, panel.left - WALL_WIDTH, WALL_WIDTH);
    panel.column(MUTED, panel.right, WALL_WIDTH);
  }
  paintDots(panel, frame, colours);
}

/** The dots are set pixel by pixel, since a canvas is slow to fill so many circles. */
function paintDots(panel, frame, colours) {
  const { pen } = panel;
  const count = frame.x.length;
  const spacing = Math.sqrt((panel.width * panel.height) / Math.max(count, 1));
  const scale = pen.getTransform().a; // true pixels for each CSS pixel
  const radius = scale * clamp(spacing / 4, SMALLEST_RADIUS, LARGEST_RADIUS);

  const left = Math.floor(scale * (panel.left - OVERHANG));
  const top = Math.floor(scale * (panel.top - OVERHANG));
  const width = Math.ceil(scale * (panel.width + 2 * OVERHANG));
  const height = Math.ceil(scale * (panel.height + 2 * OVERHANG));
  const layer = new DotLayer(width, height);
  for (let turn = 0; turn < count; turn++) {
    // Striding by a prime visits each dot once. In order, the last type would cover the others.
    const dot = (turn * LARGE_PRIME) % count;
    const [x, y] = dotCentre(panel, frame, dot);
    const mark = [scale * x - left, scale * y - top, radius, dotColour(frame, dot, colours)];
    if (isRepelled(frame, dot)) layer.addCross(...mark);
    else layer.addDisc(...mark);
  }
  layer.paint(pen, left, top);
}

/** As in "300 cells", or "1,000 of 3,500 cells". */
function countInWords(frame) {
  const all = `${frame.cells.toLocaleString("en")} ${frame.cells === 1 ? "cell" : "cells"}`;
  const shown = frame.x.length;
  return shown < frame.cells ? `${shown.toLocaleString("en")} of ${all}` : all;
}

function legendOfTypes(panel, frame) {
  const lettersEach = Math.floor(panel.width / 14 / frame.types.length);
  const entries = frame.types.map(([label, colour]) => {
    const brief = label.length > lettersEach + 1 ? `${label.slice(0, lettersEach)}…` : label;
    return { label, brief, colour, mark: "dot" };
  });
  return entries.filter((_, type) => frame.dotType.includes(type));
}

/** Without a saturation, all cells are alike, and need no legend. */
function legendOfSigns(frame, { attracted, repelled }) {
  const saturations = frame.dotSaturation ?? [];
  const legend = [];
  if (saturations.some((value) => value < 0)) {
    legend.push({ label: "repelled (S < 0)", brief: "repelled", colour: repelled, mark: "cross" });
  }
  if (saturations.some((value) => value >= 0)) {
    legend.push({ label: "attracted (S ≥ 0)", brief: "attracted", colour: attracted, mark: "dot" });
  }
  return legend;
}
