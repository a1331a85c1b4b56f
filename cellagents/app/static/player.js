// The play loop, and all talk with the server. A Responder, in Python, answers the requests.
//
// One request is under way at a time, and the next frame is asked for only when the browser is
// ready to paint. So a slow browser gets fewer frames, and a hidden or closed one gets none.

import { Connection } from "./connection.js";
import { unpack } from "./frames.js";

const LONGEST_FRAME = 0.25; // seconds of play that one frame may cover
const SHORTEST_INTERVAL = 12; // milliseconds between requests for frames
const PATIENCE = 20000; // milliseconds until a request counts as lost
const ASK_AGAIN_AFTER = 300; // milliseconds, while the server is compiling
const STARTS_NEW_RUN = ["open", "load", "reset", "upload"];
const CAN_BE_MERGED = ["set", "reset", "load"];

export class Player {
  isPlaying = false;
  speed; // model time per second
  stepLength = 0.01; // the least model time by which the run can go on
  target = null; // the time that is being sought
  name = Math.random().toString(36).slice(2); // A notebook may show one widget twice.

  #patience; // milliseconds
  #connection;
  #callbacks;
  #queue = []; // Each request is { kind, value, buffers, resolvers }.
  #pending = null; // the request that is under way
  #requestsSent = 0;
  #end = 0; // how far the run has been
  #timeOwed = 0; // model time that is due, but has not been asked for yet
  #isFrameDue = false; // The screen has been refreshed since the last frame was asked for.
  #needsPaint = false;
  #askedAt = performance.now();
  #tickedAt = this.#askedAt;
  #nextTick = null;

  /**
   * The callbacks are:
   *   onReply(reply, frame, kind), for each reply;
   *   onWait(reply, frame), while the server is compiling, with a frame only as a preview;
   *   onPaint(), at most once for each refresh of the screen;
   *   onLost(), if the server does not answer;
   *   replayHorizon(), which gives the latest time at which the pictures need their next frame.
   */
  constructor(widget, speed, callbacks) {
    this.#connection = new Connection(widget, (reply, buffers) => this.#receive(reply, buffers));
    // A notebook's kernel answers only between its cells, however long those take.
    this.#patience = widget.get("standalone") ? PATIENCE : Infinity;
    this.speed = speed;
    this.#callbacks = callbacks;
    this.#tick(this.#tickedAt);
  }

  get hasQueue() {
    return this.#queue.length > 0;
  }

  /** Whether anything other than the next frame of play is on its way. */
  get isBusy() {
    return this.hasQueue || (this.#pending !== null && this.#pending.kind !== "advance");
  }

  get isLoadingScene() {
    return ["load", "open"].includes(this.#pending?.kind);
  }

  /** A replay seeks a time beyond any that the run has reached, as when a link is opened. */
  get #isReplaying() {
    return this.target !== null && this.target > this.#end;
  }

  /** Whether a time is being sought that is not after `end`. */
  seeksWithin(end) {
    return this.target !== null && this.target <= end;
  }

  /** A replay that is under way finishes first. */
  play() {
    this.isPlaying = true;
  }

  /** This stops a replay too. */
  pause() {
    if (this.#isReplaying) this.target = null;
    // In play, parts of a frame may be a little old, so a fresh one is fetched.
    if (this.isPlaying) this.ask("look");
    this.isPlaying = false;
  }

  /** Goes to the time t, or stops seeking if t is null. Other requests wait until it is reached. */
  seek(t) {
    this.target = t;
    this.#sendNext();
  }

  /** Resolves with the reply. Changes that pile up behind a dragged slider are merged into one. */
  ask(kind, value = null, buffers = []) {
    const interruptsReplay = this.#isReplaying && kind !== "look";
    if (STARTS_NEW_RUN.includes(kind) || interruptsReplay) this.target = null;
    return new Promise((resolve) => {
      const last = this.#queue.at(-1);
      if (last?.kind === kind && CAN_BE_MERGED.includes(kind)) {
        last.value = kind === "set" ? { ...last.value, ...value } : value;
        last.resolvers.push(resolve);
      } else {
        this.#queue.push({ kind, value, buffers, resolvers: [resolve] });
      }
      this.#sendNext();
    });
  }

  requestPaint() {
    this.#needsPaint = true;
  }

  /** Forgets every request that has not been answered. */
  giveUp() {
    this.#pending = null;
    this.#queue = [];
    this.target = null;
  }

  close() {
    this.giveUp();
    cancelAnimationFrame(this.#nextTick);
    this.#connection.close();
  }

  #sendNext() {
    if (this.#pending) return;
    const request = this.target === null ? this.#queue.shift() : this.#nextSeek();
    if (request) this.#send(request);
  }

  #send(request) {
    const id = `${this.name}-${this.#requestsSent}`;
    this.#requestsSent++;
    this.#pending = { ...request, id };
    this.#askedAt = performance.now();
    this.#connection.send({ kind: request.kind, value: request.value, id }, request.buffers);
  }

  /** A replay goes in short stretches, so that the pictures get frames along the way. */
  #nextSeek() {
    let t = this.target;
    if (this.#isReplaying) {
      const endOfStretch = Math.max(this.#callbacks.replayHorizon(), this.#end + this.stepLength);
      t = Math.min(t, endOfStretch);
    }
    return { kind: "seek", value: t, resolvers: [] };
  }

  /** A reply with no buffers comes through the widget without even an empty list. */
  #receive(reply, buffers = []) {
    // The reply may be for another copy of the widget, or for a request that was given up.
    if (reply.id !== this.#pending?.id) return;
    if (reply.compiling !== undefined) {
      this.#waitForCompiler(reply, buffers);
      return;
    }
    const { kind, value, resolvers } = this.#pending;
    this.#pending = null;
    this.#needsPaint = true;
    this.#end = reply.frame.end;
    if (kind === "seek") {
      const hasReachedTarget = reply.arrived && value === this.target;
      if (hasReachedTarget || reply.error) this.target = null;
    }
    const [arrays, download] = buffers;
    this.#callbacks.onReply(reply, unpack(reply.frame, arrays), kind);
    for (const resolve of resolvers) resolve({ ...reply, download });
    this.#sendNext();
    this.#askForFrame();
  }

  /** The server has done nothing. The request stays pending, so that later ones keep their turn. */
  #waitForCompiler(reply, [arrays]) {
    const request = this.#pending;
    this.#callbacks.onWait(reply, reply.frame ? unpack(reply.frame, arrays) : null);
    setTimeout(() => {
      if (this.#pending === request) this.#send(request);
    }, ASK_AGAIN_AFTER);
  }

  /** Runs before each refresh of the screen. */
  #tick(now) {
    this.#nextTick = requestAnimationFrame((time) => this.#tick(time));
    this.#accrueTime(now);
    if (this.#pending && now - this.#askedAt > this.#patience) {
      this.#callbacks.onLost();
      this.giveUp();
    }
    // The next frame is asked for first, so that the server works on it while this one is painted.
    this.#isFrameDue = now - this.#askedAt > SHORTEST_INTERVAL;
    this.#askForFrame();
    if (this.#needsPaint) {
      this.#needsPaint = false;
      this.#callbacks.onPaint();
    }
  }

  /** If the last reply is late, this is tried again as it arrives, and no refresh is lost. */
  #askForFrame() {
    const isStepDue = this.isPlaying && this.#timeOwed >= this.stepLength;
    if (this.#pending || !this.#isFrameDue || !isStepDue) return;
    this.#isFrameDue = false;
    const span = Math.floor(this.#timeOwed / this.stepLength) * this.stepLength;
    this.#timeOwed -= span;
    this.ask("advance", span);
  }

  /** The time owed has a limit, so a slow server makes the run slower and not jerky. */
  #accrueTime(now) {
    const seconds = Math.max(now - this.#tickedAt, 0) / 1000;
    this.#tickedAt = now;
    const limit = this.speed * LONGEST_FRAME + this.stepLength;
    this.#timeOwed = this.isPlaying ? Math.min(this.#timeOwed + this.speed * seconds, limit) : 0;
  }
}
