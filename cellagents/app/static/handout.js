// The entry point for a saved page, which plays its own frames. Its words are only ever set as text.

import { connectSpace, element } from "./elements.js";
import { HistoryView } from "./history.js";
import { LaneView } from "./lane.js";
import { unpackFrames } from "./packing.js";
import { Pointer } from "./pointer.js";
import { Recording } from "./recording.js";
import { Timeline } from "./timeline.js";

const SECONDS = 15; // for a whole run at the usual speed
const find = (selector) => document.querySelector(selector);

async function start({ colours, run }) {
  if (run.title) document.title = find("h1").textContent = run.title;
  find(".ca-words").append(...run.words.map((words) => element("p", {}, words)));
  const frames = (await unpackFrames(run)).map((frame) => ({ ...frame, ...run.shared }));
  const first = frames[0].t, last = frames.at(-1).t, recording = Object.assign(new Recording(first, last - first || 1), { frames });
  const lane = new LaneView(find(".ca-lane"), colours), history = Object.assign(new HistoryView(find(".ca-history"), colours), { recording });
  if (run.ghost) {
    const before = await unpackFrames(run.ghost);
    lane.ghost = history.ghost = { recording: Object.assign(new Recording(0, before.at(-1).t), { frames: before }) };
  }
  const pointer = new Pointer(lane, find(".ca-tip")), places = last - first < 1 ? 4 : 2;
  let t = first, playing = false, before = performance.now();

  const show = () => {
    const frame = recording.at(t);
    if (frame === lane.frame) return;
    lane.show((history.frame = frame));
    for (const view of [lane, history]) view.draw();
    pointer.follow();
    find(".model-time").textContent = `t = ${frame.t.toFixed(places)} ${frame.units?.time ?? ""}`.trim();
    timeline.show(t, first, last, frame.marks);
  };
  const play = (wanted) => {
    if (wanted && t >= last) t = first;
    [playing, lane.still] = [wanted, !wanted];
    lane.draw();
    [find(".ca-play").ariaPressed, find(".ca-pause").ariaPressed] = [wanted, !wanted];
  };
  const timeline = new Timeline(find, (time) => (play(false), (t = time), show()));
  const tick = (now) => {
    const elapsed = Math.min(Math.max(now - before, 0) / 1000, 0.25);
    before = now;
    if (playing) t = Math.min(t + (elapsed * find(".ca-speed").value * (last - first)) / SECONDS, last);
    if (playing && t >= last) play(false);
    show();
    requestAnimationFrame(tick);
  };
  find(".ca-play").onclick = () => play(true);
  find(".ca-pause").onclick = () => play(false);
  connectSpace(document, () => play(!playing));
  play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
  tick(before);
}

start(JSON.parse(find("#content").textContent)).catch((error) => {
  find(".ca-words").append(`This page is damaged, or the browser is from before 2023 (${error.message}).`);
});
