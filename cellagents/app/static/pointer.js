// What the pointer and the arrow keys do in the lane's picture: pick a cell, or draw a start.

import { clamp, fixed, short } from "./arithmetic.js";
import { Stroke } from "./stroke.js";

const REACH = 30; // pixels from the pointer within which a dot is picked
const SLACK_BELOW = 10; // pixels below the cells' panel at which that still works
const PRESSES_ACROSS = 60; // An arrow key crosses all the cells in about so many presses.
const ARROWS = { ArrowLeft: -1, ArrowRight: 1 };

export class Pointer {
  #lane;
  #tip;
  #stroke = new Stroke();

  /** `tip` is the element that describes the picked cell. `onSketch` gets a finished sketch. */
  constructor(lane, tip, onSketch) {
    this.#lane = lane;
    this.#tip = tip;
    tip.hidden = true;
    const { canvas } = lane;
    canvas.onpointerdown = (event) => {
      if (lane.stage.sketch) {
        canvas.setPointerCapture(event.pointerId);
        this.#drawTo(event);
      } else {
        this.#pickNearest(event);
      }
    };
    canvas.onpointermove = (event) => {
      if (!lane.stage.sketch) this.#pickNearest(event);
      else if (this.#stroke.isUnderWay) this.#drawTo(event);
    };
    canvas.onpointerup = () => {
      if (this.#stroke.isUnderWay) onSketch(lane.stage.sketch);
    };
    canvas.onpointerleave = (event) => {
      // A finger leaves whenever it lifts, and its cell should stay picked.
      if (event.pointerType === "mouse") this.#pick(null);
    };
    canvas.onblur = () => this.#pick(null);
    canvas.onkeydown = (event) => this.#pickByKey(event);
  }

  /** Begins a sketch with these heights, or ends it if they are null. */
  setSketch(heights) {
    this.#stroke.end();
    this.#lane.stage.sketch = heights;
    this.#lane.canvas.classList.toggle("ca-sketching", Boolean(heights));
    this.#pick(null);
  }

  /** Keeps the tip under its cell, and its words up to date. */
  updateTip() {
    const lane = this.#lane;
    const tip = this.#tip;
    const { frame, picked } = lane.stage;
    tip.hidden = picked === null || !lane.panels?.cells;
    if (tip.hidden) return;

    const saturation = frame.dotSaturation?.[picked];
    const lines = [];
    if (saturation !== undefined) {
      lines.push(`S = ${fixed(saturation, 2)} (${saturation < 0 ? "repelled" : "attracted"})`);
    }
    const drift = short(frame.dotDrift[picked], 2);
    lines.push(frame.ownLaw ? `built-in drift = ${drift}` : `drift v = ${drift}`);
    lines.push(`senses the shaded ±${short(frame.radius)}`);
    tip.textContent = lines.join("\n");

    const [x, y] = lane.dotCentre(picked);
    const isAlone = lane.shown.length === 1;
    const top = lane.zoom * (isAlone ? y + 12 : lane.panels.cells.bottom + 4);
    const { clientWidth, clientHeight } = lane.canvas;
    tip.style.left = `${clamp(lane.zoom * (x + 10), 0, clientWidth - tip.offsetWidth - 4)}px`;
    tip.style.top = `${Math.min(top, clientHeight - tip.offsetHeight)}px`;
  }

  #drawTo(event) {
    const lane = this.#lane;
    if (!lane.panels.density) return;
    const { across, up } = lane.panels.density.locate(lane.pointOf(event));
    this.#stroke.drawTo(lane.stage.sketch, across, up);
    lane.draw();
  }

  #pickNearest(event) {
    const lane = this.#lane;
    // A preview has no values to show.
    if (!lane.panels?.cells || !lane.stage.frame.dotDrift) return;
    const [x, y] = lane.pointOf(event);
    const isOverCells = y < lane.panels.cells.bottom + SLACK_BELOW;
    const nearest = isOverCells ? this.#nearestDot(x, y) : null;
    if (nearest !== lane.stage.picked) this.#pick(nearest);
  }

  #nearestDot(pointerX, pointerY) {
    let nearest = null;
    let leastDistance = REACH;
    for (const dot of this.#lane.stage.frame.x.keys()) {
      const [x, y] = this.#lane.dotCentre(dot);
      const distance = Math.hypot(x - pointerX, y - pointerY);
      if (distance < leastDistance) {
        nearest = dot;
        leastDistance = distance;
      }
    }
    return nearest;
  }

  /** The first press picks the middle cell, and later ones move along the lane. */
  #pickByKey(event) {
    const { frame, picked } = this.#lane.stage;
    const direction = ARROWS[event.key];
    if (!direction || !frame?.dotDrift || !this.#lane.panels?.cells) return;
    event.preventDefault();
    const { x } = frame;
    const leftToRight = [...x.keys()].sort((a, b) => x[a] - x[b]);
    let rank = Math.floor(x.length / 2);
    if (picked !== null) {
      rank = leftToRight.indexOf(picked) + direction * Math.ceil(x.length / PRESSES_ACROSS);
    }
    this.#pick(leftToRight[clamp(rank, 0, x.length - 1)]);
  }

  #pick(dot) {
    this.#lane.stage.picked = dot;
    this.#lane.draw();
    this.updateTip();
  }
}
