// The base of every picture.

import { FONT, WHITE } from "./palette.js";

const SMALLEST_SIDE = 70; // pixels; a smaller canvas is hidden, or not yet laid out
const USUAL_FONT_SIZE = 14; // pixels, of the page around the canvas

/**
 * A canvas that follows its element's size, and stays sharp on a screen of any pixel density.
 * Where the page has larger type, all that is drawn is larger too, by the factor `zoom`.
 *
 * A subclass supplies `hasContent` and `paint(pen, width, height, scale)`. The `pen` is the
 * canvas's 2D context. The sizes are in pixels without zoom, each of which is `scale` true pixels.
 */
export class View {
  zoom = 1;
  onPainted = () => {};
  #observer = new ResizeObserver(() => this.draw());

  constructor(canvas, colours) {
    this.canvas = canvas;
    this.colours = colours;
    this.#observer.observe(canvas);
  }

  draw() {
    const { clientWidth, clientHeight } = this.canvas;
    if (!this.hasContent || Math.min(clientWidth, clientHeight) < SMALLEST_SIDE) return;
    this.zoom = parseFloat(getComputedStyle(this.canvas).fontSize) / USUAL_FONT_SIZE;
    const scale = this.zoom * (window.devicePixelRatio || 1);
    this.drawAtSize(clientWidth / this.zoom, clientHeight / this.zoom, scale);
    this.onPainted();
  }

  /** Draws at any size, whether or not the canvas is on the page. */
  drawAtSize(width, height, scale) {
    const { canvas } = this;
    const trueWidth = Math.round(width * scale);
    const trueHeight = Math.round(height * scale);
    if (canvas.width !== trueWidth || canvas.height !== trueHeight) {
      canvas.width = trueWidth;
      canvas.height = trueHeight;
    }
    // An opaque canvas is quicker to show. But its text has coloured fringes, which spoil a file.
    const pen = canvas.getContext("2d", { alpha: !canvas.isConnected });
    pen.setTransform(scale, 0, 0, scale, 0, 0);
    pen.font = FONT;
    pen.textBaseline = "middle";
    pen.lineJoin = "bevel";
    pen.fillStyle = WHITE;
    pen.fillRect(0, 0, width + 1, height + 1);
    this.paint(pen, width, height, scale);
  }

  /** The point [x, y] of a pointer event, in the pixels that `paint` draws in. */
  pointOf({ offsetX, offsetY }) {
    return [offsetX / this.zoom, offsetY / this.zoom];
  }

  close() {
    this.#observer.disconnect();
  }
}
