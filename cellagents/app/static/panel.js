// One plot within a picture, and the tools for drawing in it. Bare numbers here are pixels.

import { clamp, short } from "./arithmetic.js";
import { FONT, GREY, GRID, INK, MUTED, WHITE } from "./palette.js";

export const LEFT_MARGIN = 46; // room for the labels of a y axis

const RIGHT_MARGIN = 16;
const HEADING_HEIGHT = 28;
const AXIS_HEIGHT = 36;
const CRAMPED_HEIGHT = 330; // In a lower canvas, the title of the x axis joins the tick labels.
const CRAMPED_AXIS_HEIGHT = 21;
const LABEL_HEIGHT = 13;
const NOTE_HEIGHT = 16;
const NOTE_MARGIN = 3;
const DASHES = [6, 3];
const LEGEND_MARKS = {
  dot: { width: 9, height: 9, cornerRadius: 5 },
  cross: { width: 9 },
  line: { width: 15, height: 2.5, cornerRadius: 0 },
  dash: { width: 15, height: 2.5, cornerRadius: 0 },
  bar: { width: 12, height: 11, cornerRadius: 0 },
};

/**
 * Panels by name, one below the other, that fill a canvas and share one x axis. Each of the `rows`
 * is [name, relative height, y range]. A `strip` of so many pixels is kept free above the first.
 */
export function stackPanels(pen, { width, height, strip = 0 }, xRange, rows) {
  const isCramped = height < CRAMPED_HEIGHT;
  const axisHeight = isCramped ? CRAMPED_AXIS_HEIGHT : AXIS_HEIGHT;
  const sharedHeight = height - strip - rows.length * HEADING_HEIGHT - axisHeight;
  const total = rows.reduce((sum, [, relativeHeight]) => sum + relativeHeight, 0);
  const panels = {};
  let bottom = 0;
  for (const [name, relativeHeight, yRange] of rows) {
    const area = {
      left: LEFT_MARGIN,
      top: bottom + HEADING_HEIGHT + (bottom === 0 ? strip : 0),
      width: width - LEFT_MARGIN - RIGHT_MARGIN,
      height: Math.max(Math.round((sharedHeight * relativeHeight) / total), 1),
      headingY: bottom + HEADING_HEIGHT - 12,
      isCramped,
    };
    panels[name] = new Panel(pen, area, xRange, yRange);
    bottom = panels[name].bottom;
  }
  return panels;
}

/** The lines into which a paragraph breaks on a canvas of this width, and how high they are. */
export function layOutNote(pen, paragraph, width) {
  const lines = [];
  // A line does not break beside an equals sign.
  for (const word of paragraph.match(/[^ ]+( = [^ ]+)?/g) ?? []) {
    const longer = `${lines.at(-1)} ${word}`;
    const fits = lines.length > 0 && pen.measureText(longer).width < width - RIGHT_MARGIN;
    if (fits) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return { lines, height: lines.length && NOTE_HEIGHT * lines.length + 2 * NOTE_MARGIN };
}

/** Writes a note from `layOutNote` across the canvas, from the height `top` down. */
export function paintNote(pen, { lines }, width, top) {
  pen.textAlign = "center";
  pen.fillStyle = MUTED;
  lines.forEach((line, index) => {
    pen.fillText(line, width / 2, top + NOTE_MARGIN + NOTE_HEIGHT * (index + 0.5));
  });
}

/** A rectangle of a canvas, with a linear scale along each side. */
export class Panel {
  /** `xRange` and `yRange` are each [low, high], in the units of the data. */
  constructor(pen, { left, top, width, height, headingY, isCramped }, xRange, yRange) {
    this.pen = pen;
    this.headingY = headingY;
    this.isCramped = isCramped;
    this.left = left;
    this.top = top;
    this.width = width;
    this.height = height;
    this.right = left + width;
    this.bottom = top + height;
    [this.xLow, this.xHigh] = xRange;
    [this.yLow, this.yHigh] = yRange;
  }

  /** The pixel at which a value lies on the x axis. */
  x(value) {
    return this.left + (this.width * (value - this.xLow)) / (this.xHigh - this.xLow);
  }

  /** The pixel at which a value lies on the y axis. */
  y(value) {
    return this.bottom - (this.height * (value - this.yLow)) / (this.yHigh - this.yLow);
  }

  /** Where a point is, as shares from 0 to 1 of the panel's width and height. */
  locate([x, y]) {
    return {
      across: clamp((x - this.left) / this.width, 0, 1),
      up: clamp((this.bottom - y) / this.height, 0, 1),
    };
  }

  box(colour, left, top, width, height) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(left, top, width, height);
  }

  /** A box as high as the panel. */
  column(colour, left, width) {
    this.box(colour, left, this.top, width, this.height);
  }

  text(words, x, y, align = "left", colour = MUTED) {
    this.pen.textAlign = align;
    this.pen.fillStyle = colour;
    this.pen.fillText(words, x, y);
  }

  /**
   * A title { label, brief }, and at the right a legend of { label, brief, colour, mark } entries.
   * A `brief` is optional. Where room is short the legend uses its own, and then the title too.
   */
  heading(title, legend = []) {
    const { pen, headingY } = this;
    const inFull = ({ label }) => label;
    const briefly = ({ label, brief }) => brief ?? label;
    pen.font = `600 ${FONT}`;
    const room = this.width - pen.measureText(title.label).width;
    pen.font = FONT;
    const wordsOf = this.#widthOf(legend, inFull) < room ? inFull : briefly;
    const titleFits = this.#widthOf(legend, wordsOf) < room;

    const words = titleFits ? title.label : briefly(title);
    pen.font = `600 ${FONT}`;
    this.text(words, this.left, headingY, "left", INK);
    let leftmost = this.left + pen.measureText(words).width;
    pen.font = FONT;

    // Entries that still find no room go on further lines, within the panel.
    let right = this.right;
    let y = headingY;
    for (const entry of [...legend].reverse()) {
      const width = this.#widthOf([entry], wordsOf);
      if (right - width < leftmost - 4) {
        right = this.right;
        leftmost = this.left;
        y = Math.max(y + NOTE_HEIGHT, this.top + NOTE_HEIGHT / 2);
      }
      this.text(wordsOf(entry), right, y, "right");
      const endOfMark = right - pen.measureText(wordsOf(entry)).width - 5;
      this.#legendMark(entry.mark, entry.colour, endOfMark, y);
      right -= width;
    }
  }

  /** Labelled grid lines. One that is too close to an earlier one is left out. */
  yAxis(values, labelOf = short) {
    const taken = [];
    for (const value of values) {
      const y = Math.round(this.y(value));
      if (taken.some((other) => Math.abs(y - other) < LABEL_HEIGHT)) continue;
      taken.push(y);
      this.box(value === 0 ? GREY : GRID, this.left, y, this.width, 1);
      this.pen.textAlign = "right";
      this.pen.fillStyle = MUTED;
      this.pen.fillText(labelOf(value), this.left - 6, y, this.left - 8); // A long one is narrowed.
    }
  }

  /**
   * Labelled ticks, and a title whose second word is the symbol, as in "time t". `origin` is added
   * to each label, which may need a digit more.
   */
  xAxis(values, title, origin = 0) {
    const digits = origin ? 4 : 3;
    for (const value of values) {
      this.box(GREY, Math.round(this.x(value)), this.bottom, 1, 4);
      this.text(short(value + origin, digits), this.x(value), this.bottom + 13, "center");
    }
    if (!this.isCramped) {
      this.text(title, this.left + this.width / 2, this.bottom + 28, "center", INK);
      return;
    }
    const [left, right] = values.slice(-2).map((value) => this.x(value));
    const fits = this.pen.measureText(title).width < right - left - 40;
    const symbol = title.split(" ")[1];
    this.text(fits ? title : symbol, (left + right) / 2, this.bottom + 13, "center", INK);
  }

  /** A curve through the points (xOf(i), ys[i]), kept within the panel. */
  line(xOf, ys, { colour, width, dashed = false }) {
    const { pen } = this;
    pen.beginPath();
    ys.forEach((value, i) => {
      pen.lineTo(this.x(xOf(i)), clamp(this.y(value), this.top, this.bottom));
    });
    pen.strokeStyle = colour;
    pen.lineWidth = width;
    pen.setLineDash(dashed ? DASHES : []);
    pen.stroke();
    pen.setLineDash([]);
  }

  #widthOf(legend, wordsOf) {
    const widths = legend.map(
      (entry) => this.pen.measureText(wordsOf(entry)).width + LEGEND_MARKS[entry.mark].width + 16,
    );
    return widths.reduce((sum, width) => sum + width, 0);
  }

  #legendMark(mark, colour, right, y) {
    const { pen } = this;
    const { width, height, cornerRadius } = LEGEND_MARKS[mark];
    if (mark === "cross") {
      pen.beginPath();
      for (const side of [-1, 1]) {
        pen.moveTo(right - width, y - (side * width) / 2);
        pen.lineTo(right, y + (side * width) / 2);
      }
      pen.strokeStyle = colour;
      pen.lineWidth = 2.2;
      pen.stroke();
      return;
    }
    pen.fillStyle = colour;
    pen.beginPath();
    pen.roundRect(right - width, y - height / 2, width, height, cornerRadius);
    pen.fill();
    if (mark === "dash") this.box(WHITE, right - 9, y - 2, 3, 4);
  }
}
