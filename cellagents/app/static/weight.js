// Drawing the pull weight w(r), or typing its values. They are evenly spaced from r = 0 to r = R.

import { throttled } from "./elements.js";
import { INK, translucent } from "./palette.js";
import { Panel } from "./panel.js";
import { Stroke } from "./stroke.js";
import { View } from "./view.js";

const DRAWN_POINTS = 17;
const SEND_INTERVAL = 200; // milliseconds between changes while drawing
const NAMED_WEIGHTS = { linear: [1, 0], constant: [1, 1] };

export class WeightEditor extends View {
  #values = null;
  #wasOwnWeight = false;
  #panel = null; // as it was last painted
  #stroke = new Stroke();
  #editor;
  #button;
  #textBox;
  #send;

  /** `onChange` gets { weight }. */
  constructor(find, colours, onChange) {
    super(find(".ca-weight canvas"), colours);
    this.#editor = find(".ca-weight");
    this.#button = find(".ca-draw-weight");
    this.#textBox = find(".ca-weight input");
    this.#send = throttled(SEND_INTERVAL, (weight) => onChange({ weight }));

    this.#button.onclick = () => {
      this.#setOpen(this.#editor.hidden);
      this.#editor.scrollIntoView({ block: "nearest" });
    };
    this.#textBox.onchange = () => onChange({ weight: this.#textBox.value });

    const { canvas } = this;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#drawTo(event);
    };
    canvas.onpointermove = (event) => {
      if (this.#stroke.isUnderWay) this.#drawTo(event);
    };
    canvas.onpointerup = () => this.#stroke.end();
    canvas.onpointercancel = () => this.#stroke.end();
  }

  get hasContent() {
    return this.#values !== null;
  }

  /** Takes the scene's weight, a name or a list, except where the visitor is editing it. */
  show(weight) {
    if (this.#stroke.isUnderWay) return;
    const isOwnWeight = Array.isArray(weight);
    if (isOwnWeight && !this.#wasOwnWeight) this.#setOpen(true);
    this.#wasOwnWeight = isOwnWeight;
    // A user's own function cannot be shown. A drawing replaces it, and starts from zero.
    this.#values = isOwnWeight ? weight : (NAMED_WEIGHTS[weight] ?? [0, 0]);
    if (document.activeElement !== this.#textBox) this.#textBox.value = this.#values.join(", ");
    this.draw();
  }

  paint(pen, width, height) {
    const area = { left: 26, top: 8, width: width - 34, height: height - 30 };
    const panel = new Panel(pen, area, [0, 1], [-1, 1]);
    this.#panel = panel;

    const { attracted, repelled } = this.colours;
    const zero = panel.y(0);
    panel.box(translucent(attracted, 20), panel.left, panel.top, panel.width, zero - panel.top);
    panel.box(translucent(repelled, 20), panel.left, zero, panel.width, panel.bottom - zero);
    panel.yAxis([1, 0, -1]);
    panel.text("pull", panel.right - 4, panel.top + 10, "right", attracted);
    panel.text("push", panel.right - 4, panel.bottom - 10, "right", repelled);

    const belowAxis = panel.bottom + 12;
    panel.text("0", panel.x(0), belowAxis, "center");
    panel.text("distance r", panel.x(0.5), belowAxis, "center");
    panel.text("R", panel.x(1), belowAxis, "center");

    const values = this.#values;
    panel.line((i) => i / (values.length - 1), values, { colour: INK, width: 2.5 });
  }

  #setOpen(isOpen) {
    this.#editor.hidden = !isOpen;
    this.#button.ariaPressed = isOpen;
  }

  #drawTo(event) {
    const values = resampled(this.#values, DRAWN_POINTS);
    const { across, up } = this.#panel.locate(this.pointOf(event));
    this.#stroke.drawTo(values, across, 2 * up - 1);
    this.#values = values.map((value) => Math.round(100 * value) / 100);
    this.#textBox.value = this.#values.join(", ");
    this.draw();
    this.#send(this.#values);
  }
}

/** The same curve at `count` evenly spaced points, by linear interpolation. */
function resampled(values, count) {
  return Array.from({ length: count }, (_, i) => {
    const place = (i * (values.length - 1)) / (count - 1);
    const below = Math.floor(place);
    const above = Math.ceil(place);
    return values[below] + (place - below) * (values[above] - values[below]);
  });
}
