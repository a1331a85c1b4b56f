// The present moment on one x axis: cells, density, drift and saturation.

import { GHOST, INK, MUTED, Panel, SteadyLimit, View, byType, clamp, greatest, labelled, least, total } from "./canvas.js";

const darker = (colour) => `#${colour.slice(1).replace(/../g, (pair) => Math.round(0.6 * parseInt(pair, 16)).toString(16).padStart(2, "0"))}`;

export class LaneView extends View {
  picked = null; // the index of the dot that is pointed at
  still = false; // paused, so the axes can fit at once
  sketch = null; // heights from 0 to 1, while a start is being drawn

  show(frame) {
    if (this.picked !== null && frame.id[this.picked] !== this.frame.id[this.picked]) { // a death has moved it up
      const place = frame.id.indexOf(this.frame.id[this.picked]);
      this.picked = place < 0 ? null : place;
    }
    if (!this.frame || frame.run !== this.frame.run) {
      this.limits = { density: new SteadyLimit(), drift: new SteadyLimit(), saturation: new SteadyLimit() };
      this.picked = null;
    }
    this.frame = frame;
  }

  paint(pen, width, height) {
    const { frame, limits, still } = this, L = frame.halfLength;
    // Narrow peaks need narrow bars. Following the steady axis keeps the choice from flickering.
    const tall = still ? 1.3 * greatest(frame.fineHistogram) : limits.density.value;
    [this.bars, this.means] = tall > 24 * frame.even ? [frame.fineHistogram, frame.fineMeans] : [frame.histogram, frame.means];
    const before = this.ghost?.recording.at(frame.t);
    this.ghostBars = before && (this.bars === frame.histogram ? before.histogram : before.fineHistogram);
    if (before) this.ghostBars = before.types?.length === frame.types?.length ? byType(before, this.ghostBars) : [total(before, this.ghostBars)];
    const tallest = limits.density.fit(Math.max(greatest(this.bars), greatest(this.means ?? frame.density), 1.8 * frame.even, ...(this.ghostBars ?? []).map((row) => greatest(row))), still);
    const fastest = limits.drift.fit(Math.max(greatest(frame.drift), -least(frame.drift), frame.units ? 1e-12 : 0.02 * L), still);
    const lowest = limits.saturation.fit(Math.max(-least(frame.saturation), 0.9), still);
    const ranges = [[0, 1], [0, tallest], [-fastest, fastest], [-lowest, 1.1]];
    const gap = 29, room = height - 4 * gap - 34;
    let top = -2;
    const panels = [0.17, 0.43, 0.2, 0.2].map((share, i) => {
      top += gap + share * room;
      return new Panel(pen, [46, top - share * room, width - 58, share * room], [-L, L], ranges[i]);
    });
    [this.cells, this.density] = panels;
    this.paintCells(panels[0]);
    if (this.sketch) this.paintSketch(panels[1]);
    else this.paintDensity(panels[1], tallest);
    this.paintField(panels[2], "Drift v", [0, fastest, -fastest], frame.drift, frame.pdeDrift);
    this.paintSaturation(panels[3], lowest);
    panels[3].scale([-L, -L / 2, 0, L / 2, L], labelled("position x", frame.units?.position), frame.origin);
    if (this.picked !== null && this.picked < frame.x.length) this.paintPicked(panels);
  }

  /** A dot's place. Its height means nothing, and only keeps the dots apart. */
  dot(index) {
    return [this.cells.x(this.frame.x[index]), this.cells.y(0.08 + 0.84 * ((this.frame.id[index] * 0.618034) % 1))];
  }

  paintCells(panel) {
    const { frame, colours } = this, { pen } = panel, count = frame.x.length, narrow = panel.width < 430;
    const shown = count < frame.cells ? `${count.toLocaleString("en")} of ` : "";
    const letters = Math.floor(panel.width / 16 / frame.types?.length);
    const types = frame.types?.map(([name, colour]) => [name.length > letters + 1 ? `${name.slice(0, letters)}…` : name, colour, "dot"]);
    panel.heading(narrow ? "Cells" : `${shown}${frame.cells.toLocaleString("en")} cell${frame.cells === 1 ? "" : "s"}`, types ?? [
      [narrow ? "attracted" : "attracted (S ≥ 0)", colours.attracted, "dot"],
      [narrow ? "repelled" : "repelled (S < 0)", colours.repelled, "dot"],
    ]);
    panel.box("#f4f6f9", panel.left, panel.top, panel.width, panel.height);
    for (const x of frame.periodic ? [] : [panel.left - 3, panel.right]) panel.box(MUTED, x, panel.top, 3, panel.height);
    const size = clamp(0.25 * Math.sqrt((panel.width * panel.height) / Math.max(count, 1)), 1.4, 5);
    pen.globalAlpha = 0.85;
    for (let turn = 0; turn < count; turn++) {
      const i = (turn * 7919) % count; // shuffled by a prime, or the last type would cover the others
      pen.fillStyle = this.colourOf(frame, i);
      pen.beginPath();
      pen.arc(...this.dot(i), size, 0, 2 * Math.PI);
      pen.fill();
    }
    pen.globalAlpha = 1;
  }

  /** The colours of the cells and of the PDE, for each row of an array. */
  inks(values, length) {
    const { types } = this.frame, { cells, pde } = this.colours;
    return types && values.length > length ? types.map(([, colour]) => [`${colour}88`, darker(colour)]) : [[types ? "#aab3c0" : cells, pde]];
  }

  key(mark) {
    const { types, density } = this.frame;
    return [["cells", types ? "#aab3c0" : this.colours.cells, mark], ...(density ? [["PDE", this.colours.pde, "line"]] : [])];
  }

  paintDensity(panel, tallest) {
    const { frame, means, colours, ghostBars } = this, { density, remarks, halfLength: L } = frame, roomy = panel.width > 430 + 70 * Boolean(ghostBars);
    const meansKey = [this.key("bar")[0], [roomy ? "PDE, mean over each bar" : "PDE per bar", colours.pde, "line"], ["in full", colours.guide, "line"]];
    const key = [...(ghostBars ? [["before", GHOST, "dash"]] : []), ...(means ? meansKey.slice(0, 2 + (roomy || !ghostBars)) : this.key("bar"))];
    panel.heading(roomy || !(means || (ghostBars && panel.width < 290)) ? "Density u" : "u", key);
    panel.rules([0, tallest, tallest / 2]);
    const inks = this.inks(this.bars, 0);
    const stairs = (row, ...style) => panel.line((i) => L * ((2 * ((i + 1) >> 1)) / row.length - 1), Array.from(row).flatMap((mean) => [mean, mean]), ...style);
    byType(frame, this.bars).forEach((row, type) => {
      const step = panel.width / row.length;
      row.forEach((value, i) => value > 0 && panel.box(inks[type][0], panel.left + i * step, panel.y(value), step > 5 ? step - 1 : step + (frame.types ? 0 : 0.3), panel.bottom - panel.y(value)));
    });
    for (const row of ghostBars ?? []) stairs(row, GHOST, 1.8, true);
    byType(frame, density).forEach((row, type) => panel.line((i) => L * ((2 * i + 1) / row.length - 1), row, means ? colours.guide : inks[type][1], means ? 1 : 2));
    byType(frame, means).forEach((row, type) => stairs(row, inks[type][1], 2));
    remarks.forEach((remark, row) => panel.note(remark, panel.left + panel.width / 2, panel.top + 11 + 17 * row));
  }

  paintSketch(panel) {
    const { sketch } = this, { pen } = panel, L = this.frame.halfLength;
    panel.heading("Draw the starting density here");
    panel.box("#eef8f4", panel.left, panel.top, panel.width, panel.height);
    panel.line((i) => L * ((2 * i) / (sketch.length - 1) - 1), sketch.map((h) => h * panel.up[1]), this.colours.data, 3);
    pen.lineTo(panel.right, panel.bottom);
    pen.lineTo(panel.left, panel.bottom);
    pen.fillStyle = `${this.colours.data}44`;
    pen.fill();
    if (!greatest(sketch)) panel.text("Press, drag across, and let go", panel.x(0), panel.y(panel.up[1] / 2), "center");
  }

  paintField(panel, title, rules, ofCells, ofPde, moreKey = []) {
    const points = this.frame.saturation.length, mesh = (i) => this.frame.halfLength * ((2 * i) / (points - 1) - 1);
    const inks = this.inks(ofCells, points);
    panel.heading(panel.width < 330 && moreKey.length ? "S" : title, [...moreKey, ...this.key("line")]);
    panel.rules(rules);
    for (const [values, side, width] of [[ofCells, 0, 3.5], ...(ofPde ? [[ofPde, 1, 1.5]] : [])]) {
      inks.forEach((ink, row) => panel.line(mesh, values.subarray(row * points, (row + 1) * points), ink[side], width));
    }
  }

  paintSaturation(panel, lowest) {
    const zero = panel.y(0), { repelled } = this.colours;
    panel.box(`${repelled}14`, panel.left, zero, panel.width, panel.bottom - zero);
    this.paintField(panel, "Saturation S", [0, -lowest, 1], this.frame.saturation, this.frame.pdeSaturation, [["S = 0", repelled, "line"]]);
    panel.box(repelled, panel.left, Math.round(zero), panel.width, 1);
  }

  paintPicked(panels) {
    const { frame, picked, cells } = this, { pen } = cells, x = frame.x[picked], L = frame.halfLength;
    for (const shift of frame.periodic ? [0, -2 * L, 2 * L] : [0]) {
      const [from, to] = [-1, 1].map((side) => cells.x(clamp(x + shift + side * frame.radius, -L, L)));
      for (const panel of panels) panel.box("#1b243016", from, panel.top, to - from, panel.height);
    }
    for (const panel of panels.slice(1)) panel.box(MUTED, cells.x(x), panel.top, 1, panel.height);
    pen.beginPath();
    pen.arc(...this.dot(picked), 7, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: INK, lineWidth: 2 });
    pen.stroke();
  }
}
