// Drawing the pull weight w(r), or typing its values.

import { INK, Panel, View, clamp } from "./canvas.js";
import { throttled } from "./elements.js";

const POINTS = 17;
const NAMED = { linear: [1, 0], constant: [1, 1] };

export class WeightEditor extends View {
  last = null; // the previous point of a stroke

  constructor(find, colours, onChange) {
    super(find(".ca-weight canvas"), colours);
    const { canvas } = this, box = find(".ca-weight"), button = find(".ca-draw-weight");
    this.text = find(".ca-weight input");
    this.send = throttled(200, (weight) => onChange({ weight }));
    this.reveal = (shown) => ([box.hidden, button.ariaPressed] = [!shown, shown]);
    button.onclick = () => (this.reveal(box.hidden), box.scrollIntoView({ block: "nearest" }));
    this.text.onchange = () => onChange({ weight: this.text.value });
    canvas.onpointerdown = (event) => (canvas.setPointerCapture(event.pointerId), this.stroke(event));
    canvas.onpointermove = (event) => this.last && this.stroke(event);
    canvas.onpointerup = canvas.onpointercancel = () => (this.last = null);
  }

  show(weight) {
    if (this.last) return;
    if (Array.isArray(weight) && !this.isOwn) this.reveal(true);
    this.isOwn = Array.isArray(weight);
    this.frame = NAMED[weight] ?? weight;
    if (document.activeElement !== this.text) this.text.value = this.frame.join(", ");
    this.draw();
  }

  stroke({ offsetX, offsetY }) {
    const { panel, frame: old } = this;
    const values = Array.from({ length: POINTS }, (_, i) => {
      const place = (i * (old.length - 1)) / (POINTS - 1), below = Math.floor(place);
      return old[below] + (place - below) * ((old[below + 1] ?? 0) - old[below]);
    });
    const index = Math.round(clamp((offsetX - panel.left) / panel.width, 0, 1) * (POINTS - 1));
    const height = clamp((2 * (panel.bottom - offsetY)) / panel.height - 1, -1, 1), [from, was] = this.last ?? [index, height];
    for (let i = Math.min(from, index); i <= Math.max(from, index); i++) {
      values[i] = from === index ? height : was + ((height - was) * (i - from)) / (index - from);
    }
    [this.last, this.frame] = [[index, height], values.map((value) => Math.round(100 * value) / 100)];
    this.text.value = this.frame.join(", ");
    this.draw();
    this.send(this.frame);
  }

  paint(pen, width, height) {
    const values = this.frame, panel = (this.panel = new Panel(pen, [26, 8, width - 34, height - 30], [0, 1], [-1, 1]));
    const { attracted, repelled } = this.colours, zero = panel.y(0);
    panel.box(`${attracted}14`, panel.left, panel.top, panel.width, zero - panel.top);
    panel.box(`${repelled}14`, panel.left, zero, panel.width, panel.bottom - zero);
    panel.rules([1, 0, -1]);
    panel.text("pull", panel.right - 4, panel.top + 10, "right", attracted);
    panel.text("push", panel.right - 4, panel.bottom - 10, "right", repelled);
    for (const [words, x] of [["0", 0], ["distance r", 0.5], ["R", 1]]) panel.text(words, panel.x(x), panel.bottom + 12, "center");
    panel.line((i) => i / (values.length - 1), values, INK, 2.5);
  }
}
