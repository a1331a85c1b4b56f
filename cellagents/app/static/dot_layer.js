// A clear layer with many small dots on it. All sizes here are in the screen's true pixels.

import { element } from "./elements.js";
import { channelsOf } from "./palette.js";

const OPACITY = 0.85;
const CARRIER = element("canvas"); // It takes the pixels to the picture, and is used by all layers.

export class DotLayer {
  #image;
  #channels = new Map(); // red, green and blue, for each colour

  constructor(width, height) {
    this.#image = new ImageData(width, height);
  }

  addDisc(x, y, radius, colour) {
    this.#add(x, y, radius, colour, (dx, dy) => radius - Math.sqrt(dx * dx + dy * dy));
  }

  /** A cross has about as much ink as the disc of this radius. */
  addCross(x, y, radius, colour) {
    const reach = radius + 0.8;
    const halfStroke = Math.max(0.27 * radius, 0.5);
    this.#add(x, y, reach, colour, (dx, dy) => {
      const fromDiagonal = Math.abs(Math.abs(dx) - Math.abs(dy)) / Math.SQRT2;
      return Math.min(halfStroke - fromDiagonal, reach - Math.max(Math.abs(dx), Math.abs(dy)));
    });
  }

  paint(pen, left, top) {
    const { width, height } = this.#image;
    if (CARRIER.width !== width || CARRIER.height !== height) {
      CARRIER.width = width;
      CARRIER.height = height;
    }
    CARRIER.getContext("2d").putImageData(this.#image, 0, 0);
    pen.save();
    pen.resetTransform();
    pen.drawImage(CARRIER, left, top);
    pen.restore();
  }

  /**
   * Lays a shape over what is there. `depthAt(dx, dy)` says how far a point lies inside it. Pixels
   * at its rim are partly covered, which smooths it.
   */
  #add(x, y, reach, colour, depthAt) {
    if (!this.#channels.has(colour)) this.#channels.set(colour, channelsOf(colour));
    const channels = this.#channels.get(colour);
    const { width, height } = this.#image;
    const lastRow = Math.min(Math.floor(y + reach), height - 1);
    const lastColumn = Math.min(Math.floor(x + reach), width - 1);
    for (let row = Math.max(Math.floor(y - reach), 0); row <= lastRow; row++) {
      for (let column = Math.max(Math.floor(x - reach), 0); column <= lastColumn; column++) {
        const covered = Math.min(depthAt(column + 0.5 - x, row + 0.5 - y) + 0.5, 1);
        if (covered > 0) this.#blend(4 * (row * width + column), channels, OPACITY * covered);
      }
    }
  }

  /** Lays one translucent colour over another. A pixel's fourth byte is its opacity. */
  #blend(start, channels, opacity) {
    const bytes = this.#image.data;
    const showingThrough = (bytes[start + 3] / 255) * (1 - opacity);
    const share = opacity / (opacity + showingThrough);
    for (let channel = 0; channel < 3; channel++) {
      bytes[start + channel] += share * (channels[channel] - bytes[start + channel]);
    }
    bytes[start + 3] = 255 * (opacity + showingThrough);
  }
}
