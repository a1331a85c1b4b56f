// The frames that a run has shown, evenly thinned so that their number stays bounded.

const MOST_FRAMES = 300; // or very nearly
const TOLERANCE = 1e-9; // for rounding errors in times

export class Recording {
  revision = 0; // It rises whenever frames are dropped, so that a picture knows to start anew.

  /** The time axis runs from `start` for `span`, and doubles when the run outgrows it. */
  constructor(start, span, frames = []) {
    this.start = start;
    this.span = span;
    this.frames = frames;
  }

  /** The time between the frames that are kept. */
  get spacing() {
    return this.span / MOST_FRAMES;
  }

  /** The time of the last frame. */
  get end() {
    return this.frames.at(-1)?.t ?? this.start;
  }

  add(frame) {
    if (frame.end < this.end) {
      // A change after a rewind has dropped what came later.
      this.#keepOnly(this.frames.filter((old) => old.t <= frame.end));
    }
    while (frame.t > this.start + this.span) {
      this.span *= 2;
      this.#thin();
    }
    if (this.#isDueAfter(this.frames.at(-1), frame)) this.frames.push(frame);
  }

  /** The last frame that is not after t. */
  at(t) {
    return this.frames.findLast((frame) => frame.t <= t + TOLERANCE) ?? this.frames[0];
  }

  /** A copy, which ends on this frame if that is later than the last. */
  copyWith(frame) {
    const frames = [...this.frames];
    if (frame.t > this.end) frames.push(frame);
    return new Recording(this.start, this.span, frames);
  }

  #thin() {
    const kept = [];
    for (const frame of this.frames) {
      if (this.#isDueAfter(kept.at(-1), frame)) kept.push(frame);
    }
    this.#keepOnly(kept);
  }

  /** Nearly the spacing is enough, or a rounding error could skip every other frame. */
  #isDueAfter(previous, frame) {
    return !previous || frame.t - previous.t >= 0.99 * this.spacing;
  }

  #keepOnly(frames) {
    this.frames = frames;
    this.revision++;
  }
}
