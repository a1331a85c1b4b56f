// The present moment on one x axis: cells, density, drift and saturation.

import { INK, MUTED, Panel, SteadyLimit, View, clamp, greatest, least } from "./canvas.js";

export class LaneView extends View {
  picked = null; // the index of the dot that is pointed at
  sketch = null; // heights from 0 to 1, while a start is being drawn

  show(frame) {
    if (frame.run !== this.frame?.run) {
      this.limits = { density: new SteadyLimit(), drift: new SteadyLimit(), saturation: new SteadyLimit() };
      this.picked = null;
    }
    this.frame = frame;
  }

  paint(pen, width, height) {
    const { frame, limits } = this, L = frame.halfLength;
    // Narrow peaks need narrow bars. Following the steady axis keeps the choice from flickering.
    [this.bars, this.means] = limits.density.value * L > 12 ? [frame.fineHistogram, frame.fineMeans] : [frame.histogram, frame.means];
    const tallest = limits.density.fit(Math.max(greatest(this.bars), greatest(this.means ?? frame.density), 0.9 / L));
    const fastest = limits.drift.fit(Math.max(greatest(frame.drift), -least(frame.drift), 0.02 * L));
    const lowest = limits.saturation.fit(Math.max(-least(frame.saturation), 0.9));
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
    panels[3].scale([-L, -L / 2, 0, L / 2, L], "position x");
    if (this.picked !== null && this.picked < frame.x.length) this.paintPicked(panels);
  }

  /** A dot's place. Its height means nothing, and only keeps the dots apart. */
  dot(index) {
    return [this.cells.x(this.frame.x[index]), this.cells.y(0.08 + 0.84 * ((index * 0.618034) % 1))];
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
      pen.fillStyle = frame.types?.[frame.dotType[i]][1] ?? (frame.dotSaturation[i] < 0 ? colours.repelled : colours.attracted);
      pen.beginPath();
      pen.arc(...this.dot(i), size, 0, 2 * Math.PI);
      pen.fill();
    }
    pen.globalAlpha = 1;
  }

  key(mark) {
    return [["cells", this.colours.cells, mark], ...(this.frame.density ? [["PDE", this.colours.pde, "line"]] : [])];
  }

  paintDensity(panel, tallest) {
    const { density, remarks, halfLength: L } = this.frame, histogram = this.bars, step = panel.width / histogram.length;
    const { means, colours } = this, roomy = panel.width > 430;
    const meansKey = [["cells", colours.cells, "bar"], [roomy ? "PDE, mean over each bar" : "PDE per bar", colours.pde, "line"], ["in full", colours.guide, "line"]];
    panel.heading(roomy || !means ? "Density u" : "u", means ? meansKey : this.key("bar"));
    panel.rules([0, tallest, tallest / 2]);
    histogram.forEach((value, i) => {
      const top = panel.y(value);
      panel.box(this.colours.cells, panel.left + i * step, top, step > 5 ? step - 1 : step + 0.3, panel.bottom - top);
    });
    if (density) panel.line((i) => L * ((2 * i + 1) / density.length - 1), density, means ? colours.guide : colours.pde, means ? 1 : 2);
    if (means) panel.line((i) => L * ((2 * ((i + 1) >> 1)) / means.length - 1), Array.from(means).flatMap((mean) => [mean, mean]), colours.pde, 2);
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
    const mesh = (i) => this.frame.halfLength * ((2 * i) / (ofCells.length - 1) - 1);
    panel.heading(panel.width < 330 && moreKey.length ? "S" : title, [...moreKey, ...this.key("line")]);
    panel.rules(rules);
    panel.line(mesh, ofCells, this.colours.cells, 3.5);
    if (ofPde) panel.line(mesh, ofPde, this.colours.pde, 1.5);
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
