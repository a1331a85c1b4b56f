// What is on show. All the pictures of a page are drawn from one Stage.

import { Recording } from "./recording.js";

const SHORTEST_TIME_AXIS = 30; // as in frames.py

export class Stage {
  frame = null; // the present one
  recording = null; // the frames of this run so far
  ghost = null; // the Recording of an earlier run, to compare with
  isPaused = false; // If so, the axes fit at once.
  picked = null; // the index of the dot that is pointed at
  sketch = null; // heights from 0 to 1, while a start is being drawn
  #timeScale;

  /** A user's own model may count time in much larger or smaller numbers than our scenes. */
  constructor(timeScale = 1) {
    this.#timeScale = timeScale;
  }

  /** Takes a frame of a live run, and records it. */
  show(frame) {
    let { recording } = this;
    if (this.frame === null || frame.run !== this.frame.run) {
      recording = new Recording(frame.start ?? 0, SHORTEST_TIME_AXIS * this.#timeScale);
    }
    recording.add(frame);
    this.showRecorded(recording, frame);
  }

  /** Takes a frame of a run that is recorded already. */
  showRecorded(recording, frame) {
    if (recording !== this.recording) {
      this.picked = null;
    } else if (this.picked !== null) {
      // Births and deaths move the picked cell to another index, or remove it.
      const index = frame.id.indexOf(this.frame.id[this.picked]);
      this.picked = index < 0 ? null : index;
    }
    this.recording = recording;
    this.frame = frame;
  }

  /** The time at which the ghost ended, if it is drawn as it was then. Otherwise null. */
  get endOfGhost() {
    const { ghost, frame } = this;
    return ghost && frame.t > ghost.end + ghost.spacing / 2 ? ghost.end : null;
  }

  /** Whether a picture would show anything. The names are those of pictures.js. */
  has(picture) {
    const { frame, recording } = this;
    if (picture === "saturation") return frame.saturates;
    if (picture !== "w1" || frame.run === "preview") return true;
    return frame.w1 !== null || recording.frames[0].w1 !== null;
  }
}
