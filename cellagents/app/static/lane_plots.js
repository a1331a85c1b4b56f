// The three lower panels of the lane's picture, in which the cells are compared with the PDE.
// Bare numbers here are pixels.

import { greatest, short } from "./arithmetic.js";
import { countTypes, rowsByType, sumOverTypes } from "./frames.js";
import { GHOST, GREY, darker, translucent } from "./palette.js";

const SKETCH_GROUND = "#eef8f4";

/**
 * What the density panel shows, with either the usual bars or the fine ones:
 * the cells' `heights`, the `pdeMeans` over those bars if there are any, and the `ghostRows`.
 * If the ghost is shown as it ended, and not at the present time, `endOfGhost` says when that was.
 */
export function chooseBars({ frame, ghost, endOfGhost }, areFine) {
  const ghostFrame = ghost?.at(frame.t);
  const histogram = areFine ? "fineHistogram" : "histogram";
  let ghostRows = [];
  if (ghostFrame && countTypes(ghostFrame) === countTypes(frame)) {
    ghostRows = rowsByType(ghostFrame, ghostFrame[histogram]);
  } else if (ghostFrame) {
    ghostRows = [sumOverTypes(ghostFrame, ghostFrame[histogram])];
  }
  const pdeMeans = areFine ? frame.fineMeans : frame.means;
  return { heights: frame[histogram], pdeMeans, ghostRows, endOfGhost };
}

export function paintDensity(panel, frame, bars, colours) {
  paintDensityHeading(panel, frame, bars, colours);
  panel.yAxis([0, panel.yHigh, panel.yHigh / 2]);

  const inks = inksByType(frame, colours);
  rowsByType(frame, bars.heights).forEach((row, type) => {
    paintBars(panel, row, inks[type].cells, Boolean(frame.types));
  });
  for (const row of bars.ghostRows) {
    paintStairs(panel, row, { colour: GHOST, width: 1.8, dashed: true });
  }
  // Where the PDE has peaks narrower than a bar, its means stand out and its full curve is faint.
  rowsByType(frame, frame.density).forEach((row, type) => {
    const binCentre = (i) => frame.halfLength * ((2 * i + 1) / row.length - 1);
    const faint = { colour: colours.guide, width: 1 };
    panel.line(binCentre, row, bars.pdeMeans ? faint : { colour: inks[type].pde, width: 2.4 });
  });
  rowsByType(frame, bars.pdeMeans).forEach((row, type) => {
    paintStairs(panel, row, { colour: inks[type].pde, width: 2 });
  });
}

/** In place of the density, the start that is being drawn. */
export function paintSketch(panel, sketch, colours) {
  const { pen } = panel;
  panel.heading({ label: "Draw the starting density here", brief: "Draw here" });
  panel.column(SKETCH_GROUND, panel.left, panel.width);
  const heights = sketch.map((share) => share * panel.yHigh);
  panel.line(evenMesh(panel, sketch.length), heights, { colour: colours.data, width: 3 });
  // The pen still holds that curve. Closing it along the axis gives the area beneath.
  pen.lineTo(panel.right, panel.bottom);
  pen.lineTo(panel.left, panel.bottom);
  pen.fillStyle = translucent(colours.data, 68);
  pen.fill();
  if (greatest(sketch) === 0) {
    panel.text("Press, drag across, and let go", panel.x(0), panel.y(panel.yHigh / 2), "center");
  }
}

export function paintDrift(panel, frame, colours) {
  const title = frame.ownLaw
    ? { label: "Drift v, by the built-in law", brief: "Built-in drift" }
    : { label: "Drift v", brief: "v" };
  panel.heading(title, legendOfCellsAndPde(frame, colours, "line"));
  panel.yAxis([0, panel.yHigh, panel.yLow]);
  const ofCells = rowsByType(frame, frame.drift);
  const ofPde = rowsByType(frame, frame.pdeDrift);
  paintCurves(panel, ofCells, ofPde, inksByType(frame, colours));
}

/** Below zero, where cells repel, the panel is tinted. */
export function paintSaturation(panel, frame, colours) {
  const zero = panel.y(0);
  panel.box(translucent(colours.repelled, 20), panel.left, zero, panel.width, panel.bottom - zero);
  panel.heading({ label: "Saturation S", brief: "S" }, [
    { label: "S = 0", colour: colours.repelled, mark: "line" },
    ...legendOfCellsAndPde(frame, colours, "line"),
  ]);
  panel.yAxis([0, panel.yLow, 1]);
  const ofCells = frame.saturation ? [frame.saturation] : [];
  const ofPde = frame.pdeSaturation ? [frame.pdeSaturation] : [];
  paintCurves(panel, ofCells, ofPde, [inkOfAllTypes(frame, colours)]);
  panel.box(colours.repelled, panel.left, Math.round(zero), panel.width, 1);
}

function paintDensityHeading(panel, frame, bars, colours) {
  const legend = bars.ghostRows.length > 0 ? [legendEntryOfGhost(bars.endOfGhost)] : [];
  const means = {
    label: "PDE, mean over each bar",
    brief: "PDE per bar",
    colour: colours.pde,
    mark: "line",
  };
  if (bars.pdeMeans) {
    legend.push(
      legendEntryOfCells(frame, colours, "bar"),
      means,
      { label: "PDE in full", brief: "PDE", colour: colours.guide, mark: "line" },
    );
  } else if (frame.density?.length === frame.histogram.length) {
    // A PDE that has just started from the cells is a spike for each, so only its means are sent.
    legend.push(legendEntryOfCells(frame, colours, "bar"), means);
  } else {
    legend.push(...legendOfCellsAndPde(frame, colours, "bar"));
  }
  panel.heading({ label: "Density u", brief: "u" }, legend);
}

function legendEntryOfGhost(end) {
  const entry = { label: "before", colour: GHOST, mark: "dash" };
  if (end === null) return entry;
  return { ...entry, label: `before, at t = ${short(end)}`, brief: `t = ${short(end)}` };
}

function paintBars(panel, heights, colour, areTranslucent) {
  const step = panel.width / heights.length;
  // Wide bars have a gap between them. Narrow ones overlap a little, so that no seams show.
  let width = step - 1;
  if (step <= 5) width = areTranslucent ? step : step + 0.3;
  heights.forEach((height, i) => {
    if (height > 0) {
      const top = panel.y(height);
      panel.box(colour, panel.left + i * step, top, width, panel.bottom - top);
    }
  });
}

/** The outline of a histogram. It has two points for each bar, one at each edge. */
function paintStairs(panel, heights, style) {
  const points = Array.from(heights).flatMap((height) => [height, height]);
  const edgeOf = (point) => panel.xHigh * ((2 * Math.ceil(point / 2)) / heights.length - 1);
  panel.line(edgeOf, points, style);
}

/** The cells' curves are thick, and the PDE's lie thinly on top. There is an ink for each row. */
function paintCurves(panel, ofCells, ofPde, inks) {
  if (ofCells.length === 0) return;
  const mesh = evenMesh(panel, ofCells[0].length);
  ofCells.forEach((row, i) => panel.line(mesh, row, { colour: inks[i].cells, width: 3.5 }));
  ofPde.forEach((row, i) => panel.line(mesh, row, { colour: inks[i].pde, width: 1.5 }));
}

/** Gives the position of each of `count` points, evenly spaced from wall to wall. */
function evenMesh(panel, count) {
  return (i) => panel.xHigh * ((2 * i) / (count - 1) - 1);
}

/** For each type, the colours of its cells and of its PDE. */
function inksByType(frame, colours) {
  if (!frame.types) return [inkOfAllTypes(frame, colours)];
  return frame.types.map(([, colour]) => ({
    cells: translucent(colour, 136),
    pde: darker(colour),
  }));
}

function inkOfAllTypes(frame, colours) {
  return { cells: frame.types ? GREY : colours.cells, pde: colours.pde };
}

function legendEntryOfCells(frame, colours, mark) {
  return { label: "cells", colour: inkOfAllTypes(frame, colours).cells, mark };
}

function legendOfCellsAndPde(frame, colours, markOfCells) {
  const legend = [legendEntryOfCells(frame, colours, markOfCells)];
  if (frame.density) legend.push({ label: "PDE", colour: colours.pde, mark: "line" });
  return legend;
}
