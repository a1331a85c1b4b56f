// Pointing at a cell, and drawing a start.

import { clamp, short } from "./canvas.js";

export class Pointer {
  last = null; // the previous point of a stroke

  constructor(lane, tip, onSketch) {
    Object.assign(this, { lane, tip });
    const { canvas } = lane;
    canvas.onpointerdown = (event) => {
      if (!lane.sketch) return this.point(event);
      canvas.setPointerCapture(event.pointerId);
      this.stroke(event);
    };
    canvas.onpointermove = (event) => (lane.sketch ? this.last && this.stroke(event) : this.point(event));
    canvas.onpointerup = () => this.last && onSketch(lane.sketch);
    canvas.onpointerleave = (event) => event.pointerType === "mouse" && this.pick(null);
    canvas.onblur = () => this.pick(null);
    canvas.onkeydown = (event) => {
      const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!direction || !lane.frame) return;
      event.preventDefault();
      const { x } = lane.frame, order = [...x.keys()].sort((a, b) => x[a] - x[b]);
      const rank = lane.picked === null ? x.length >> 1 : order.indexOf(lane.picked) + direction * Math.ceil(x.length / 60);
      this.pick(order[clamp(rank, 0, x.length - 1)]);
    };
  }

  setSketch(heights) {
    this.last = null;
    this.lane.sketch = heights;
    this.lane.canvas.classList.toggle("ca-sketching", Boolean(heights));
    this.pick(null);
  }

  stroke({ offsetX, offsetY }) {
    const { sketch, density: panel } = this.lane;
    const index = Math.round(clamp((offsetX - panel.left) / panel.width, 0, 1) * (sketch.length - 1));
    const height = clamp((panel.bottom - offsetY) / panel.height, 0, 1), [from, was] = this.last ?? [index, height];
    for (let i = Math.min(from, index); i <= Math.max(from, index); i++) {
      sketch[i] = from === index ? height : was + ((height - was) * (i - from)) / (index - from);
    }
    this.last = [index, height];
    this.lane.draw();
  }

  point({ offsetX, offsetY }) {
    const { lane } = this;
    if (!lane.cells) return;
    let nearest = null, distance = offsetY < lane.cells.bottom + 10 ? 30 : 0;
    lane.frame.x.forEach((_, index) => {
      const [x, y] = lane.dot(index), apart = Math.hypot(x - offsetX, y - offsetY);
      if (apart < distance) [nearest, distance] = [index, apart];
    });
    if (nearest !== lane.picked) this.pick(nearest);
  }

  pick(index) {
    this.lane.picked = index;
    this.lane.draw();
    this.follow();
  }

  /** Keeps the label under its cell. */
  follow() {
    const { lane, tip } = this, { frame, picked } = lane;
    tip.hidden = picked === null || !lane.cells;
    if (tip.hidden) return;
    const saturation = frame.dotSaturation[picked], fixed = (value, places) => value.toFixed(places).replace("-", "−");
    tip.textContent = `S = ${fixed(saturation, 2)} (${saturation < 0 ? "repelled" : "attracted"})\n`
      + `drift v = ${fixed(frame.dotDrift[picked], 3)}\nsenses the shaded ±${short(frame.radius)}`;
    tip.style.left = `${clamp(lane.dot(picked)[0] + 10, 0, lane.canvas.clientWidth - tip.offsetWidth - 4)}px`;
    tip.style.top = `${lane.cells.bottom + 4}px`;
  }
}
