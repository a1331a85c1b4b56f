// Drawing tools: sharp canvases, axes, legends, and limits that hold still.

export const INK = "#1b2430";
export const MUTED = "#4d5868";
export const GHOST = "#8a63b8";
const GRID = "#e6eaf0", AXIS = "#aab3c0";
export const FONT = '13px system-ui, "Segoe UI", Roboto, Helvetica, Arial, sans-serif';
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const greatest = (values = []) => values.reduce((most, value) => Math.max(most, value), -Infinity);
export const least = (values = []) => values.reduce((most, value) => Math.min(most, value), Infinity);
export const short = (value, digits = 3) => String(Number(value.toPrecision(digits))).replace("-", "−");

export const labelled = (words, unit) => (unit ? `${words} (${unit})` : words);

/** One of a frame's arrays as a row for each type. */
export function byType(frame, values) {
  const count = frame.types?.length ?? 1, length = values?.length / count;
  return values ? Array.from({ length: count }, (_, row) => values.subarray(row * length, (row + 1) * length)) : [];
}

export const total = (frame, values) => byType(frame, values).reduce((sum, row) => sum.map((value, i) => value + row[i]));

/** Joins a frame's header with the arrays that it lists. */
export function unpack(header, view) {
  const floats = new Float32Array(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength));
  const frame = { ...header };
  let start = 0;
  for (const [name, length] of header.lengths) frame[name] = floats.subarray(start, (start += length));
  return frame;
}

function roundUp(value, mantissas = [1, 1.6, 2, 3, 4, 6, 8, 10]) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * mantissas.find((mantissa) => mantissa * decade >= value * (1 - 1e-9));
}

export function roundTicks(low, high) {
  const step = roundUp((high - low) / 3.2, [1, 2, 4, 5, 8, 10]), first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

/** An axis limit that grows at once, and shrinks only after it has been far too large for a while, or if `still`. */
export class SteadyLimit {
  value = 0;
  roomySince = null;

  fit(needed, still) {
    const now = performance.now();
    this.roomySince = needed < 0.45 * this.value ? (this.roomySince ?? now) : null;
    if (needed > this.value || (this.roomySince && (still || now - this.roomySince > 2500))) this.value = roundUp(needed * 1.1);
    return this.value;
  }
}

/** A canvas that follows its element's size and the screen's density. Subclasses supply `paint`. */
export class View {
  constructor(canvas, colours) {
    Object.assign(this, { canvas, colours });
    this.observer = new ResizeObserver(() => this.draw());
    this.observer.observe(canvas);
  }

  colourOf(frame, dot) {
    return frame.types?.[frame.dotType[dot]][1] ?? (frame.dotSaturation[dot] < 0 ? this.colours.repelled : this.colours.attracted);
  }

  draw(scale = window.devicePixelRatio || 1) {
    const { canvas } = this, width = canvas.clientWidth, height = canvas.clientHeight;
    if (!this.frame || width < 120 || height < 120) return;
    const size = [Math.round(width * scale), Math.round(height * scale)];
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    const pen = canvas.getContext("2d");
    pen.setTransform(scale, 0, 0, scale, 0, 0);
    Object.assign(pen, { fillStyle: "#fff", font: FONT, textBaseline: "middle", lineJoin: "bevel" });
    pen.fillRect(0, 0, width + 1, height + 1);
    this.paint(pen, width, height, scale);
  }
}

/** A rectangle of a canvas with a linear scale on each side. */
export class Panel {
  constructor(pen, [left, top, width, height], across, up) {
    Object.assign(this, { pen, left, top, width, height, across, up, right: left + width, bottom: top + height });
  }

  x(value) {
    return this.left + (this.width * (value - this.across[0])) / (this.across[1] - this.across[0]);
  }

  y(value) {
    return this.bottom - (this.height * (value - this.up[0])) / (this.up[1] - this.up[0]);
  }

  box(colour, left, top, width, height) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(left, top, width, height);
  }

  text(words, x, y, align = "left", colour = MUTED) {
    Object.assign(this.pen, { textAlign: align, fillStyle: colour });
    this.pen.fillText(words, x, y);
  }

  /** Centred words that stay readable over the picture, squeezed if the panel is narrow. */
  note(words, x, y, room = this.width) {
    const width = Math.min(this.pen.measureText(words).width, room);
    this.box("#ffffffd8", x - width / 2 - 3, y - 8, width + 6, 16);
    Object.assign(this.pen, { textAlign: "center", fillStyle: MUTED });
    this.pen.fillText(words, x, y, room);
  }

  /** The title, and to its right a key of [label, colour, "dot" | "line" | "dash" | "bar"] entries. */
  heading(title, key = []) {
    const { pen } = this, y = this.top - 12;
    pen.font = `600 ${FONT}`;
    this.text(title, this.left, y, "left", INK);
    pen.font = FONT;
    let x = this.right;
    for (const [label, colour, mark] of [...key].reverse()) {
      this.text(label, x, y, "right");
      x -= pen.measureText(label).width + 5;
      const [width, height] = { dot: [9, 9], line: [15, 2.5], dash: [15, 2.5], bar: [12, 11] }[mark];
      pen.fillStyle = colour;
      pen.beginPath();
      pen.roundRect(x - width, y - height / 2, width, height, mark === "dot" ? 5 : 0);
      pen.fill();
      if (mark === "dash") this.box("#fff", x - 9, y - 2, 3, 4);
      x -= width + 11;
    }
  }

  rules(values, label = short) {
    let previous = Infinity;
    for (const value of values) {
      const y = Math.round(this.y(value));
      if (Math.abs(y - previous) < 13) continue;
      previous = y;
      this.box(value === 0 ? AXIS : GRID, this.left, y, this.width, 1);
      this.text(label(value), this.left - 6, y, "right");
    }
  }

  scale(values, title, origin = 0) {
    for (const value of values) {
      this.box(AXIS, Math.round(this.x(value)), this.bottom, 1, 4);
      this.text(short(value + origin, 4 - !origin), this.x(value), this.bottom + 13, "center");
    }
    if (title) this.text(title, this.left + this.width / 2, this.bottom + 28, "center", INK);
  }

  line(xs, ys, colour, width, dashed = false) {
    const { pen } = this;
    pen.beginPath();
    ys.forEach((value, i) => pen.lineTo(this.x(xs(i)), clamp(this.y(value), this.top, this.bottom)));
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.setLineDash(dashed ? [6, 3] : []);
    pen.stroke();
    pen.setLineDash([]);
  }
}
