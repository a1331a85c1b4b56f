// Playing a recorded run, with no server. replay.html is its page.
// Its words come from a user, so they are only ever set as text, and never as HTML.

import { Answer } from "./answer.js";
import { clamp } from "./arithmetic.js";
import { decompressFrames } from "./compression.js";
import { connectSpaceBar, element, prefersStillness, showPlaying } from "./elements.js";
import { introduction } from "./introduction.js";
import { Pictures } from "./pictures.js";
import { Recording } from "./recording.js";
import { elementsOf } from "./rich_text.js";
import { TimeSlider } from "./time_slider.js";

const SECONDS_FOR_RUN = 15; // at the usual speed
const LONGEST_TICK = 0.25; // seconds; a tab that was hidden goes on where it was

/** `run` is made by `content_of` in handout.py, or by share.js. The result can be closed. */
export async function replay(root, run, colours, { isHandout }) {
  const find = (selector) => root.querySelector(selector);
  // The reader of a handout can change nothing, so advice would be of no use there.
  const shared = isHandout ? { ...run.shared, advice: "" } : run.shared;
  const frames = (await decompressFrames(run)).map((frame) => ({ ...frame, ...shared }));
  const start = frames[0].t;
  const span = frames.at(-1).t - start || 1; // Even a single frame needs a time axis.
  showWords(find, run, frames[0]);

  const pictures = new Pictures(find, colours);
  pictures.suggest(run.picture ?? "tracks");
  if (run.ghost) {
    const ghostFrames = await decompressFrames(run.ghost);
    pictures.stage.ghost = new Recording(start, ghostFrames.at(-1).t - start, ghostFrames);
    find(".ca-ghost").hidden = false;
    find(".ca-ghost span").textContent = run.ghost.label;
  }
  const keyScope = isHandout ? document : root;
  return new Playback(find, new Recording(start, span, frames), pictures, keyScope);
}

function showWords(find, { title, settings, lesson }, frame) {
  find(".ca-title").textContent = title ?? "";
  find(".ca-title").hidden = !title;
  find(".ca-values").textContent = settings;
  find(".ca-intro").textContent = introduction(frame);
  find(".ca-intro").hidden = Boolean(lesson);
  if (!lesson) return;
  for (const { heading, text } of lesson.passages) {
    const paragraph = element("p", {}, ...elementsOf(text));
    find(".ca-passages").append(element("div", {}, element("h3", {}, heading), paragraph));
  }
  find(".ca-do").hidden = lesson.answer.length === 0;
  new Answer(find).hold(elementsOf(lesson.answer));
}

class Playback {
  #find;
  #recording;
  #pictures;
  #slider;
  #t;
  #isPlaying = false;
  #tickedAt = performance.now();
  #closing = new AbortController();

  constructor(find, recording, pictures, keyScope) {
    this.#find = find;
    this.#recording = recording;
    this.#pictures = pictures;
    this.#t = recording.start;
    this.#slider = new TimeSlider(find, (t) => this.#seek(t));
    find(".ca-play").onclick = () => this.#play(true);
    find(".ca-pause").onclick = () => this.#play(false);
    connectSpaceBar(keyScope, () => this.#play(!this.#isPlaying), this.#closing.signal);
    this.#play(!prefersStillness());
    this.#tick(this.#tickedAt);
  }

  close() {
    this.#closing.abort();
    this.#pictures.close();
  }

  #play(isPlaying) {
    if (isPlaying && this.#t >= this.#recording.end) this.#t = this.#recording.start;
    this.#isPlaying = isPlaying;
    this.#pictures.stage.isPaused = !isPlaying;
    this.#pictures.draw();
    showPlaying(this.#find, isPlaying);
  }

  #seek(t) {
    this.#play(false);
    this.#t = t;
    this.#show();
  }

  #tick(now) {
    if (this.#closing.signal.aborted) return;
    const seconds = clamp((now - this.#tickedAt) / 1000, 0, LONGEST_TICK);
    this.#tickedAt = now;
    if (this.#isPlaying) {
      const { start, end } = this.#recording;
      const speed = Number(this.#find(".ca-speed").value);
      this.#t = Math.min(this.#t + (seconds * speed * (end - start)) / SECONDS_FOR_RUN, end);
      if (this.#t >= end) this.#play(false);
    }
    this.#show();
    requestAnimationFrame((time) => this.#tick(time));
  }

  #show() {
    const { start, end } = this.#recording;
    const { stage } = this.#pictures;
    const frame = this.#recording.at(this.#t);
    if (frame === stage.frame) return;
    stage.showRecorded(this.#recording, frame);
    this.#pictures.draw();
    const time = frame.t.toFixed(end - start < 1 ? 4 : 2);
    this.#find(".model-time").textContent = `t = ${time} ${frame.units?.time ?? ""}`.trim();
    this.#slider.show(this.#t, start, end, frame.marks);
  }
}
