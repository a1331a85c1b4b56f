// The entry point for the whole app: joins the page's parts. Text from a link or a file is only ever set as text.

import { Address } from "./address.js";
import { Comparison } from "./comparison.js";
import { Controls } from "./controls.js";
import { connectSpace } from "./elements.js";
import { HistoryView } from "./history.js";
import { LaneView } from "./lane.js";
import { LessonCard } from "./lesson.js";
import { Player } from "./player.js";
import { Pointer } from "./pointer.js";
import { connectSharing } from "./share.js";
import { Timeline } from "./timeline.js";
import { connectUpload } from "./upload.js";
import { WeightEditor } from "./weight.js";

const STEP = 0.1; // model time for one press of Step
const USUAL_SPEED = 2;
const UNSEEN = ["seed", "sketch", "integrator", "pde_start"]; // a preset is still itself with other values of these

class App {
  closing = new AbortController();

  constructor(model, root) {
    const configuration = (this.configuration = model.get("configuration")), standalone = model.get("standalone");
    const { colours, lessons } = configuration, { signal } = this.closing;
    root.className = standalone ? "ca ca-standalone" : "ca";
    root.innerHTML = configuration.markup;
    const find = (this.find = (selector) => root.querySelector(selector)), set = (changes) => this.set(changes);
    this.views = [this.lane, this.history] = [new LaneView(find(".ca-lane"), colours), new HistoryView(find(".ca-history"), colours)];
    const player = (this.player = new Player(model, {
      onReply: (...parts) => this.receive(...parts),
      onPaint: () => this.paint(),
      onLost: () => this.fail("The server does not answer. Press Play to try again, or reload the page."),
      // A replay goes in short stretches where the pictures have no frames yet.
      horizon: () => this.history.recording.end + 2 * this.history.recording.gap,
    }));
    this.controls = new Controls(find, configuration, player.name, set);
    this.weight = new WeightEditor(find, colours, set);
    this.pointer = new Pointer(this.lane, find(".ca-tip"), (heights) => this.startFromSketch(heights));
    this.timeline = new Timeline(find, (t) => this.seek(t));
    this.comparison = new Comparison(find, this.views, () => this.settings);
    this.card = new LessonCard(find, lessons, this.controls, { onChoose: (lesson) => this.choose(lesson), onTry: (lesson) => this.try(lesson) });
    this.address = new Address(() => (player.isBusy ? null : this.describe()), standalone);
    this.connectButtons(root);
    connectSpace(standalone ? document : root, () => this.play(!player.playing), signal);
    connectSharing(this, standalone ? location.origin + location.pathname : "http://127.0.0.1:8765/");
    connectUpload(find, player, configuration.maxUpload, () => this.play(false));
    if (standalone) {
      addEventListener("popstate", () => this.open(location.search), { signal });
      addEventListener("pagehide", () => player.playing && !this.lacks && this.address.leaveAt(this.frame?.t), { signal });
      addEventListener("cellagents-lost", () => this.hold(), { signal });
    }
    this.open(standalone ? location.search : "");
  }

  connectButtons(root) {
    const { find, player } = this, { presets, examples, speeds } = this.configuration, speed = find(".ca-speed");
    find(".ca-play").onclick = () => this.play(true);
    find(".ca-pause").onclick = () => this.play(false);
    find(".ca-step").onclick = () => (this.play(false), player.ask("advance", STEP), player.ask("look"));
    find(".ca-reset").onclick = () => {
      this.play(false);
      if (this.comparison.isLessons) this.comparison.forget();
      if (this.card.lesson) player.ask("load", this.card.lesson.scene);
      else player.ask("reset");
    };
    find(".ca-restart-pde").onclick = () => player.ask("restart_pde");
    find(".ca-draw").onclick = () => this.sketch(!this.lane.sketch);
    find(".ca-open-equations").onclick = () => find(".ca-equations").showModal();
    find(".ca-dismiss").onclick = () => this.say("");
    for (const button of root.querySelectorAll(".ca-close")) button.onclick = () => button.closest("dialog").close();
    root.addEventListener("keydown", (event) => event.key === "Escape" && this.sketch(false));
    speed.append(...speeds.map((value) => new Option(`${value} per s`, value)));
    speed.onchange = () => ((player.speed = Number(speed.value)), this.address.follow());
    for (const [menu, scenes] of [[find(".ca-preset"), presets], [find(".ca-example"), examples]]) {
      menu.append(...scenes.map(({ title, name }) => new Option(title, name)));
      menu.onchange = () => (this.showLesson(null), player.ask("load", { preset: menu.value }), this.play(true));
    }
  }

  /** Takes up the scene that an address describes. */
  async open(query) {
    const { player } = this;
    this.address.written = null;
    this.play(false);
    const { view = {} } = await player.ask("open", query);
    this.setSpeed(view.speed ?? USUAL_SPEED);
    // The visitor has chosen another scene meanwhile.
    if (["load", "open"].includes(player.pending?.kind)) return this.address.accept({ link: "", speed: null, t: null });
    this.showLesson(this.configuration.lessons.find(({ name }) => name === view.lesson) ?? null);
    player.target = (view.t ?? this.address.timeOnLeaving()) || null;
    if (view.t === undefined && !matchMedia("(prefers-reduced-motion: reduce)").matches) this.play(true);
    this.address.accept(this.describe());
    player.sendNext();
  }

  setSpeed(speed) {
    this.find(".ca-speed").value = this.player.speed = speed;
  }

  describe() {
    const { player } = this, t = player.playing || this.lacks ? null : (player.target ?? this.frame.t);
    return { link: this.link, lesson: this.card.lesson?.name, speed: player.speed === USUAL_SPEED ? null : player.speed, t };
  }

  showLesson(lesson) {
    if (lesson !== this.card.lesson && this.comparison.isLessons) this.comparison.forget();
    this.card.open(lesson);
    for (const view of this.views) view.watched = lesson?.watch;
    this.player.fresh = Boolean(this.frame);
  }

  choose(lesson) {
    this.showLesson(lesson);
    if (!lesson) return this.address.follow();
    if (lesson.speed) this.setSpeed(lesson.speed);
    this.player.ask("load", lesson.scene);
    this.play(true);
  }

  /** A lesson's own controls keep its "before" and restart its run, just as its button does. */
  set(changes, lesson = this.card.concerns(changes)) {
    if (lesson?.compare && !this.comparison.isLessons) this.comparison.keep(true);
    this.player.ask("set", changes);
    if (lesson?.restart) this.player.ask("reset");
  }

  try(lesson) {
    this.set({ ...lesson.change, restart_pde: lesson.restart_pde }, lesson);
    this.play(true);
  }

  play(playing) {
    if (playing) this.sketch(false);
    this.player.play(playing);
    [this.lane.still, this.player.fresh] = [!playing, Boolean(this.frame)];
    this.find(".ca-play").ariaPressed = playing;
    this.find(".ca-pause").ariaPressed = !playing;
    this.address.follow();
  }

  /** The nearest frame that was seen shows at once, while the server finds the very moment. */
  seek(t) {
    this.play(false);
    if (!this.frame) return;
    const { marks, end } = this.frame;
    this.player.seek(t);
    for (const view of this.views) view.show({ ...this.history.recording.at(t), marks, end });
    this.player.fresh = true;
  }

  /** The connection has broken. The address takes the time, so that a new server can come back to it. */
  hold() {
    if (!this.frame) return;
    this.play(false);
    this.player.giveUp();
    this.address.write();
  }

  sketch(drawing) {
    this.find(".ca-draw").ariaPressed = drawing;
    this.pointer.setSketch(drawing ? new Array(this.configuration.sketch.points).fill(0) : null);
    if (!drawing) return;
    this.play(false);
    this.lane.canvas.scrollIntoView({ block: "nearest" });
  }

  startFromSketch(heights) {
    this.player.ask("set", { sketch: heights.map((height) => Math.round(height * this.configuration.sketch.top)) });
    this.play(true);
  }

  receive(reply, frame, kind) {
    const { player } = this, moves = ["advance", "look", "seek"].includes(kind);
    this.frame = frame;
    // On its way to a moment that was seen before, the server passes others that need not be shown.
    if (player.target === null || player.target > frame.end || frame.run !== this.lane.frame?.run) for (const view of this.views) view.show(frame);
    if (reply.link) Object.assign(this, { link: reply.link, lacks: reply.lacks });
    if (reply.scene) [this.settings, player.dt, this.isShown] = [reply, reply.scene.dt, false];
    // While newer changes are on their way, the controls must not be dragged back.
    if (!this.isShown && !player.queue.length) this.showSettings(this.settings);
    const error = kind === "upload" ? "" : reply.error; // the upload's dialog shows its own
    if (moves && error) this.fail(error);
    else if (moves ? reply.warning : !["share", "data", "handout"].includes(kind)) this.say(error || reply.notice?.replace(/ \(--[^)]*\)/g, "") || reply.warning, Boolean(error));
    if (!moves || !player.playing) this.address.follow();
  }

  showSettings(settings) {
    const { find } = this, { presets, examples } = this.configuration, scene = { ...settings.scene, initial: settings.start };
    const same = (other) => Object.keys({ ...scene, ...other }).every((name) => UNSEEN.includes(name) || JSON.stringify(scene[name]) === JSON.stringify(other[name]));
    const [preset, example] = [presets, examples].map((list) => list.find((each) => same(each.scene)));
    [find(".ca-preset").value, find(".ca-example").value] = [preset?.name ?? "", example?.name ?? ""];
    find(".ca-about").textContent = (preset ?? example)?.description ?? "Your own settings. Point at a cell to see what it senses.";
    this.controls.show(settings);
    this.weight.show(scene.weight);
    this.comparison.relabel();
    this.isShown = true;
  }

  paint() {
    const { frame } = this.lane, { target } = this.player;
    for (const view of this.views) view.draw();
    this.pointer.follow();
    this.find(".model-time").textContent = `t = ${frame.t.toFixed(2)}`;
    this.timeline.show(target !== null && target <= frame.end ? target : frame.t, 0, frame.end, frame.marks);
    const { theory } = this.settings, line = this.find(".ca-theory"), caveat = frame.uneven && theory.if_uneven;
    const text = caveat || theory.text;
    if (line.textContent !== text) line.textContent = text;
    line.dataset.stable = caveat ? null : theory.stable;
  }

  say(message, isError = false) {
    const banner = this.find(".ca-message");
    banner.hidden = !message;
    banner.classList.toggle("ca-error", isError);
    banner.querySelector("span").textContent = message ?? "";
    if (isError) banner.scrollIntoView({ block: "nearest" });
  }

  fail(message) {
    this.play(false);
    this.say(message, true);
  }
}

export default {
  render({ model, el }) {
    const app = new App(model, el.appendChild(document.createElement("div")));
    return () => {
      app.player.close();
      app.closing.abort();
      for (const view of [...app.views, app.weight]) view.observer.disconnect();
    };
  },
};
