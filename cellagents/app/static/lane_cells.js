// The top panel of the lane's picture, with a dot for each cell. Bare numbers here are pixels.

import { clamp } from "./arithmetic.js";
import { DotLayer } from "./dot_layer.js";
import { dotColour } from "./frames.js";
import { MUTED } from "./palette.js";

const GROUND = "#f4f6f9";
const WALL_WIDTH = 3;
const NARROW_PANEL = 430;
const LARGEST_RADIUS = 5;
const GOLDEN_FRACTION = 0.618034; // Its multiples, modulo 1, are spread evenly between 0 and 1.
const LARGE_PRIME = 7919;

/** The pixel [x, y] of a dot. Its height means nothing, and only keeps the dots apart. */
export function dotCentre(panel, frame, dot) {
  const height = (frame.id[dot] * GOLDEN_FRACTION) % 1;
  return [panel.x(frame.x[dot]), panel.y(0.08 + 0.84 * height)];
}

export function paintCells(panel, frame, colours) {
  const isNarrow = panel.width < NARROW_PANEL;
  let legend = []; // A preview's dots all have one colour.
  if (frame.types) legend = legendOfTypes(panel, frame);
  else if (frame.dotSaturation) legend = legendOfSigns(colours, isNarrow);
  panel.heading(isNarrow ? "Cells" : countInWords(frame), legend);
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
  const radius = scale * clamp(spacing / 4, 1.4, LARGEST_RADIUS);

  // A dot at the panel's edge reaches beyond it.
  const left = Math.floor(scale * (panel.left - LARGEST_RADIUS));
  const top = Math.floor(scale * (panel.top - LARGEST_RADIUS));
  const width = Math.ceil(scale * (panel.width + 2 * LARGEST_RADIUS));
  const height = Math.ceil(scale * (panel.height + 2 * LARGEST_RADIUS));
  const layer = new DotLayer(width, height);
  for (let turn = 0; turn < count; turn++) {
    // Striding by a prime visits each dot once. In order, the last type would cover the others.
    const dot = (turn * LARGE_PRIME) % count;
    const [x, y] = dotCentre(panel, frame, dot);
    layer.add(scale * x - left, scale * y - top, radius, dotColour(frame, dot, colours));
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
  const lettersEach = Math.floor(panel.width / 16 / frame.types.length);
  return frame.types.map(([name, colour]) => {
    const label = name.length > lettersEach + 1 ? `${name.slice(0, lettersEach)}…` : name;
    return { label, colour, mark: "dot" };
  });
}

function legendOfSigns(colours, isNarrow) {
  return [
    { label: isNarrow ? "attracted" : "attracted (S ≥ 0)", colour: colours.attracted, mark: "dot" },
    { label: isNarrow ? "repelled" : "repelled (S < 0)", colour: colours.repelled, mark: "dot" },
  ];
}
