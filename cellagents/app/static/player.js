// The play loop. One request is under way at a time, and the next frame is asked for only when the browser
// is ready to paint. So a slow browser gets fewer frames, and a hidden or closed one gets none.

import { unpack } from "./canvas.js";

const LONGEST_GAP = 0.25; // seconds of play that one frame may cover
const SHORTEST_GAP = 0.012;
const PATIENCE = 20000; // milliseconds until a request counts as lost

export class Player {
  playing = false;
  speed = 2; // model time per second
  dt = 0.01;
  queue = [];
  pending = null;
  target = null; // the time that is being sought
  end = 0; // how far the run has been
  owed = 0; // model time that has not been asked for yet
  sent = 0;
  name = Math.random().toString(36).slice(2); // a notebook may show one widget twice

  constructor(model, { onReply, onPaint, onLost, horizon }) {
    Object.assign(this, { model, onReply, onPaint, onLost, horizon });
    this.listener = (reply, buffers) => this.receive(reply, buffers);
    model.on("msg:custom", this.listener);
    this.askedAt = this.tickedAt = performance.now();
    this.tick(this.tickedAt);
  }

  get isBusy() {
    return Boolean(this.queue.length || (this.pending && this.pending.kind !== "advance"));
  }

  /** Pausing in the middle of a long replay stops it; playing lets it finish first. */
  play(playing) {
    if (!playing && this.target > this.end) this.target = null;
    if (!playing && this.playing) this.ask("look"); // while it plays, parts of a frame may be a little old
    this.playing = playing;
  }

  /** Whatever else is asked for waits until the moment is reached. */
  seek(t) {
    this.target = t;
    this.sendNext();
  }

  giveUp() {
    Object.assign(this, { pending: null, queue: [], target: null });
  }

  /** Resolves with the reply. Changes that pile up behind a dragged slider are merged into one. */
  ask(kind, value = null, buffers = []) {
    return new Promise((resolve) => {
      if (["open", "load", "reset", "upload"].includes(kind) || (this.target > this.end && kind !== "look")) this.target = null;
      const last = this.queue.at(-1);
      if (last?.kind === kind && ["set", "reset", "load"].includes(kind)) {
        last.value = kind === "set" ? { ...last.value, ...value } : value;
        last.waiting.push(resolve);
      } else this.queue.push({ kind, value, buffers, waiting: [resolve] });
      this.sendNext();
    });
  }

  sendNext() {
    if (this.pending || (!this.queue.length && this.target === null)) return;
    const seek = () => ({ kind: "seek", value: this.target > this.end ? Math.min(this.target, Math.max(this.horizon(), this.end + this.dt)) : this.target, waiting: [] });
    const { kind, value, buffers } = (this.pending = this.target === null ? this.queue.shift() : seek());
    this.pending.id = `${this.name}-${this.sent++}`;
    this.askedAt = performance.now();
    this.model.send({ kind, value, id: this.pending.id }, undefined, buffers);
  }

  receive(reply, buffers) {
    if (reply.id !== this.pending?.id) return;
    const { kind, value, waiting } = this.pending;
    Object.assign(this, { pending: null, fresh: true, end: reply.frame.end });
    if (kind === "seek" && (reply.error || (reply.arrived && value === this.target))) this.target = null;
    this.onReply(reply, unpack(reply.frame, buffers[0]), kind);
    for (const resolve of waiting) resolve({ ...reply, download: buffers[1] });
    this.sendNext();
  }

  tick(now) {
    this.handle = requestAnimationFrame((time) => this.tick(time));
    const elapsed = Math.max(now - this.tickedAt, 0) / 1000;
    this.tickedAt = now;
    this.owed = this.playing ? Math.min(this.owed + this.speed * elapsed, this.speed * LONGEST_GAP + this.dt) : 0;
    if (this.pending && now - this.askedAt > PATIENCE) {
      this.onLost();
      this.giveUp();
    }
    if (!this.pending && this.owed >= this.dt && now - this.askedAt > 1000 * SHORTEST_GAP) {
      const span = Math.floor(this.owed / this.dt) * this.dt;
      this.owed -= span;
      this.ask("advance", span); // the server works on it while this frame is painted
    }
    if (this.fresh) {
      this.fresh = false;
      this.onPaint();
    }
  }

  close() {
    cancelAnimationFrame(this.handle);
    this.model.off("msg:custom", this.listener);
  }
}
