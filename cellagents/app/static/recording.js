// The frames that a run has shown, evenly thinned so that their number stays bounded.

const COLUMNS = 300;

export class Recording {
  frames = [];
  revision = 0; // rises when frames are dropped

  /** The time axis runs from `start` for `span`, and doubles when the run outgrows it. */
  constructor(start = 0, span = 30) {
    Object.assign(this, { start, span });
  }

  get gap() {
    return this.span / COLUMNS;
  }

  get end() {
    return this.frames.at(-1)?.t ?? this.start;
  }

  add(frame) {
    if (frame.end < this.end) this.keep((each) => each.t <= frame.end); // a change has dropped the old future
    while (frame.t > this.start + this.span) {
      this.span *= 2;
      let last = -Infinity;
      this.keep((each) => each.t - last >= 0.99 * this.gap && (last = each.t) >= 0);
    }
    if (!this.frames.length || frame.t - this.end >= 0.99 * this.gap) this.frames.push(frame);
  }

  keep(test) {
    this.frames = this.frames.filter(test);
    this.revision++;
  }

  /** The last frame that is not after t. */
  at(t) {
    return this.frames.findLast((frame) => frame.t <= t + 1e-9) ?? this.frames[0];
  }

  /** A copy that ends on this frame, if that is later. */
  copy(frame) {
    const frames = frame.t > this.end ? [...this.frames, frame] : [...this.frames];
    return Object.assign(new Recording(this.start, this.span), { frames });
  }
}
