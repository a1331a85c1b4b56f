// The trajectories of some cells, over a kymograph of the PDE: its density against time and place.

import { greatest } from "./arithmetic.js";
import { element } from "./elements.js";
import { dotColour, isRepelled, sumOverTypes } from "./frames.js";
import { GHOST } from "./palette.js";
import { Panel } from "./panel.js";

const TRACKS = 50; // About so many cells are followed.
const SHUFFLE = 0.7548776662; // as in frames.py, so that every track is among the dots
const TRACK_WIDTH = 1.1; // pixels
// A repelled cell's track is dashed: of every so many pixels, only the first few are drawn.
const DASH_PERIOD = 10;
const DASH_LENGTH = 6;
const STRIP_ROWS = 250;
// The shade is 1 - exp(-SHADE_RATE * density / even density), from 0 for white to 1 for DARKEST.
// This scale never changes, so a column that is drawn can stay.
const SHADE_RATE = 0.225;
const DARKEST = { red: 70, green: 80, blue: 95 };

/** It keeps what it has drawn on a canvas of its own, so that a new frame adds only one column. */
export class TrackLayer {
  hasRepelled = false; // whether any track is drawn as repelled
  #colours;
  #isGhost;
  #canvas = element("canvas");
  #strip = element("canvas", { width: 1, height: STRIP_ROWS });
  #drawnRecording = null;
  #drawnLayout = "";
  #nextFrame = 1; // the index of the first frame whose column is not drawn yet

  /** A ghost's layer has tracks of one colour, and no kymograph. */
  constructor(colours, { isGhost }) {
    this.#colours = colours;
    this.#isGhost = isGhost;
  }

  /** Paints the recording into the panel, whose x axis is time. */
  paint(panel, recording, scale) {
    const width = Math.round(panel.width * scale);
    const height = Math.round(panel.height * scale);
    const times = [panel.xLow, panel.xHigh];
    const layout = [recording.revision, width, height, ...times].join();
    if (recording !== this.#drawnRecording || layout !== this.#drawnLayout) {
      // Setting a canvas's size also clears it.
      this.#canvas.width = width;
      this.#canvas.height = height;
      this.#drawnRecording = recording;
      this.#drawnLayout = layout;
      this.#nextFrame = 1;
      this.hasRepelled = false;
    }
    const area = { left: 0, top: 0, width, height };
    const own = new Panel(this.#canvas.getContext("2d"), area, times, [panel.yLow, panel.yHigh]);
    own.pen.lineWidth = TRACK_WIDTH * scale;
    this.#addNewColumns(own, recording.frames, scale);
    panel.pen.drawImage(this.#canvas, panel.left, panel.top, panel.width, panel.height);
  }

  #addNewColumns(panel, frames, scale) {
    const followedShare = TRACKS / frames[0].cells;
    while (this.#nextFrame < frames.length) {
      const [before, after] = frames.slice(this.#nextFrame - 1, this.#nextFrame + 1);
      this.#addColumn(panel, before, after, followedShare, scale);
      this.#nextFrame++;
    }
  }

  #addColumn(panel, before, after, followedShare, scale) {
    const { pen } = panel;
    const left = Math.round(panel.x(before.t));
    const right = Math.round(panel.x(after.t));
    if (after.density && right > left && !this.#isGhost) {
      pen.drawImage(this.#shadedStrip(after), left, 0, right - left, panel.height);
    }
    after.id.forEach((id, dot) => {
      if ((id * SHUFFLE) % 1 >= followedShare) return;
      const dotBefore = before.id[dot] === id ? dot : before.id.indexOf(id);
      if (dotBefore < 0) return; // The cell is newly born.
      const jumpsBefore = before.dotJumps?.[dotBefore] ?? 0;
      const jumpsAfter = after.dotJumps?.[dot] ?? 0;
      if (jumpsAfter !== jumpsBefore) return; // It did not walk that way.
      const from = before.x[dotBefore];
      const to = after.x[dot];
      if (Math.abs(to - from) >= after.halfLength) return; // It has crossed the ring's seam.
      pen.strokeStyle = this.#isGhost ? GHOST : dotColour(after, dot, this.#colours);
      const isDashed = !this.#isGhost && isRepelled(after, dot);
      this.hasRepelled ||= isDashed;
      // A column is narrower than a dash, so each takes up the pattern where the last left off.
      pen.setLineDash(isDashed ? [DASH_LENGTH * scale, (DASH_PERIOD - DASH_LENGTH) * scale] : []);
      pen.lineDashOffset = left + id;
      pen.beginPath();
      pen.moveTo(left, panel.y(from));
      pen.lineTo(right, panel.y(to));
      pen.stroke();
    });
  }

  /** A frame's density as a strip of greys, one pixel wide, that is darker where it is denser. */
  #shadedStrip(frame) {
    const density = sumOverTypes(frame, frame.density);
    const binsPerRow = density.length / STRIP_ROWS;
    const pen = this.#strip.getContext("2d");
    const image = pen.createImageData(1, STRIP_ROWS);
    for (let row = 0; row < STRIP_ROWS; row++) {
      // Rows count downwards, and positions upwards. Taking the greatest keeps a narrow peak seen.
      const firstBin = Math.floor((STRIP_ROWS - 1 - row) * binsPerRow);
      const peak = greatest(density.subarray(firstBin, firstBin + Math.ceil(binsPerRow)));
      const shade = 1 - Math.exp((-SHADE_RATE * peak) / frame.even);
      image.data.set(pixelOf(shade), 4 * row);
    }
    pen.putImageData(image, 0, 0);
    return this.#strip;
  }
}

/** Red, green, blue and opacity. */
function pixelOf(shade) {
  const fromWhite = (darkest) => 255 - (255 - darkest) * shade;
  return [fromWhite(DARKEST.red), fromWhite(DARKEST.green), fromWhite(DARKEST.blue), 255];
}
