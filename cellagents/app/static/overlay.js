// The entry point for the whole app, which joins the page's parts to each other.
// Words from a link or a file are only ever set as text, and never as HTML.
//
// Many parts are handed `find`, which gives the element of this app that matches a CSS selector.

import { Address, queryOf } from "./address.js";
import { Banner, withoutFlags } from "./banner.js";
import { Comparison } from "./comparison.js";
import { MOVES } from "./connection.js";
import { Controls } from "./controls.js";
import { connectSpaceBar, element, prefersStillness, showPlaying } from "./elements.js";
import { HistoryView } from "./history.js";
import { LaneView } from "./lane.js";
import { LessonCard } from "./lesson.js";
import { Player } from "./player.js";
import { Pointer } from "./pointer.js";
import { PresetMenus } from "./preset_menus.js";
import { connectSharing } from "./share.js";
import { TimeSlider } from "./time_slider.js";
import { connectUpload } from "./upload.js";
import { WeightEditor } from "./weight.js";

const STEP = 0.1; // model time for one press of Step
const USUAL_SPEED = 2; // model time per second
const USUAL_SITE = "http://127.0.0.1:8765/"; // where a link from a notebook points
const NO_ANSWER = "The server does not answer. Press Play to try again, or reload the page.";

const EXPORTS = ["share", "data", "handout"]; // kinds of request, as in session.py

class App {
  // The latest that the server has said.
  frame = null;
  settings = null;
  link = null;
  linkLacks = null; // "file" or "changes", if the link cannot carry that

  #settingsAreShown = false;
  #closing = new AbortController();

  /** `widget` is the browser's side of `Overlay` in widgets.py. */
  constructor(widget, root) {
    this.configuration = widget.get("configuration");
    this.isStandalone = widget.get("standalone");
    root.className = this.isStandalone ? "ca ca-standalone" : "ca";
    root.innerHTML = this.configuration.markup;
    this.find = (selector) => root.querySelector(selector);

    this.player = new Player(widget, USUAL_SPEED, {
      onReply: (reply, frame, kind) => this.#receive(reply, frame, kind),
      onWait: (reply, preview) => this.#wait(reply, preview),
      onPaint: () => this.#paint(),
      onLost: () => this.#fail(NO_ANSWER),
      replayHorizon: () => this.history.recording.end + 2 * this.history.recording.spacing,
    });
    const settledState = () => (this.player.isBusy ? null : this.#state());
    this.address = new Address(settledState, this.isStandalone);
    this.#buildPictures();
    this.#buildSettings();
    this.#connectTransport();
    this.#connectDialogs(root);
    this.#connectKeys(root);
    if (this.isStandalone) this.#connectWindow();
    this.#open(this.isStandalone ? location.search : "");
  }

  close() {
    this.player.close();
    this.#closing.abort();
    for (const view of [this.lane, this.history, this.weightEditor]) view.close();
  }

  // Building the page.

  #buildPictures() {
    const { find } = this;
    const { colours, declared } = this.configuration;
    this.lane = new LaneView(find(".ca-lane"), colours);
    this.history = new HistoryView(find(".ca-history"), colours);
    this.pointer = new Pointer(this.lane, find(".ca-tip"), (heights) => this.#useSketch(heights));
    this.timeSlider = new TimeSlider(find, (t) => this.#seek(t));
    this.comparison = new Comparison(find, this.lane, this.history, declared, () => this.settings);
    this.banner = new Banner(find);
  }

  #buildSettings() {
    const { find, configuration, player } = this;
    const onChange = (changes) => this.#set(changes);
    this.controls = new Controls(find, configuration, player.name, onChange);
    this.weightEditor = new WeightEditor(find, configuration.colours, onChange);
    this.presetMenus = new PresetMenus(find, configuration, (name) => this.#choosePreset(name));
    this.lessonCard = new LessonCard(find, configuration.lessons, this.controls, {
      onChoose: (lesson) => this.#chooseLesson(lesson),
      onTry: (lesson) => this.#tryLesson(lesson),
    });
    find(".ca-restart-pde").onclick = () => player.ask("restart_pde");
    find(".ca-draw").onclick = () => {
      if (this.lane.sketch) this.#stopSketching();
      else this.#startSketching();
    };
  }

  #connectTransport() {
    const { find } = this;
    find(".ca-play").onclick = () => this.#play();
    find(".ca-pause").onclick = () => this.#pause();
    find(".ca-step").onclick = () => this.#step();
    find(".ca-reset").onclick = () => this.#reset();
    const menu = find(".ca-speed");
    menu.append(...this.configuration.speeds.map((speed) => new Option(`${speed} per s`, speed)));
    menu.value = USUAL_SPEED;
    menu.onchange = () => {
      this.player.speed = Number(menu.value);
      this.address.follow();
    };
  }

  #connectDialogs(root) {
    const { find, configuration, player } = this;
    find(".ca-open-equations").onclick = () => find(".ca-equations").showModal();
    for (const button of root.querySelectorAll(".ca-close")) {
      button.onclick = () => button.closest("dialog").close();
    }
    connectUpload(find, player, configuration.maxUpload, () => this.#pause());
    connectSharing(find, {
      player,
      lane: this.lane,
      history: this.history,
      comparison: this.comparison,
      lessonCard: this.lessonCard,
      declared: configuration.declared,
      linkToShare: () => this.#linkToShare(),
    });
  }

  #connectKeys(root) {
    const toggle = () => (this.player.isPlaying ? this.#pause() : this.#play());
    connectSpaceBar(this.isStandalone ? document : root, toggle, this.#closing.signal);
    root.addEventListener("keydown", (event) => {
      if (event.key === "Escape") this.#stopSketching();
    });
  }

  #connectWindow() {
    const { signal } = this.#closing;
    addEventListener("popstate", () => this.#open(location.search), { signal });
    addEventListener("pagehide", () => this.#leave(), { signal });
    addEventListener("cellagents-lost", () => this.#holdForNewServer(), { signal }); // prelude.js
  }

  // The address.

  /** Takes up the run that an address describes. */
  async #open(query) {
    const { player, address } = this;
    address.suspend();
    this.#pause();
    const { view = {} } = await player.ask("open", query);
    this.#setSpeed(view.speed ?? USUAL_SPEED);
    if (player.isLoadingScene) {
      // The visitor has chosen another scene meanwhile, so the address stands for no run at all.
      address.resume({ link: "", speed: null, t: null });
      return;
    }
    const lesson = this.configuration.lessons.find(({ name }) => name === view.lesson);
    this.#showLesson(lesson ?? null);
    const t = view.t ?? address.takeStoredTime();
    player.seek(t > 0 ? t : null);
    if (view.t === undefined && !prefersStillness()) this.#play();
    address.resume(this.#state());
  }

  /** The page's state, in the form that address.js describes. */
  #state() {
    const { player } = this;
    const timeCanBeLinked = !player.isPlaying && !this.linkLacks;
    return {
      link: this.link,
      lesson: this.lessonCard.lesson?.name,
      speed: player.speed === USUAL_SPEED ? null : player.speed,
      t: timeCanBeLinked ? (player.target ?? this.frame.t) : null,
    };
  }

  #linkToShare() {
    const state = this.#state();
    if (state.t === 0) state.t = null; // A link to the start should play by itself.
    const site = this.isStandalone ? location.origin + location.pathname : USUAL_SITE;
    return site + queryOf(state);
  }

  #leave() {
    if (this.player.isPlaying && !this.linkLacks) this.address.storeTime(this.frame?.t);
  }

  /** The connection has broken. The address takes the time, so a new server can come back to it. */
  #holdForNewServer() {
    if (!this.frame) return;
    this.#pause();
    this.player.giveUp();
    this.address.write();
  }

  // Moving through time.

  #play() {
    this.#stopSketching();
    this.player.play();
    this.#showTransport();
  }

  #pause() {
    this.player.pause();
    this.#showTransport();
  }

  #showTransport() {
    const { isPlaying } = this.player;
    this.lane.isPaused = !isPlaying;
    this.#repaint();
    showPlaying(this.find, isPlaying);
    this.address.follow();
  }

  #setSpeed(speed) {
    this.player.speed = speed;
    this.find(".ca-speed").value = speed;
  }

  #step() {
    this.#pause();
    this.player.ask("advance", STEP);
    this.player.ask("look");
  }

  #reset() {
    const { lesson } = this.lessonCard;
    this.#pause();
    if (this.comparison.belongsToLesson) this.comparison.forget();
    if (lesson) this.player.ask("load", lesson.scene);
    else this.player.ask("reset");
  }

  /** The nearest recorded frame shows at once, while the server finds the very moment. */
  #seek(t) {
    this.#pause();
    if (!this.frame) return;
    const { marks, end } = this.frame;
    this.player.seek(t);
    this.#showFrame({ ...this.history.recording.at(t), marks, end });
    this.#repaint();
  }

  // Changing the scene.

  #set(changes) {
    if (this.lessonCard.concerns(changes)) this.#setForLesson(changes, this.lessonCard.lesson);
    else this.player.ask("set", changes);
  }

  /** A lesson's own controls keep its ghost and restart its run, just as its button does. */
  #setForLesson(changes, lesson) {
    if (lesson.compare && !this.comparison.belongsToLesson) {
      this.comparison.keep({ forLesson: true });
    }
    this.player.ask("set", changes);
    if (lesson.restart) this.player.ask("reset");
  }

  #choosePreset(name) {
    this.#showLesson(null);
    this.player.ask("load", { preset: name });
    this.#play();
  }

  #chooseLesson(lesson) {
    this.#showLesson(lesson);
    if (!lesson) {
      this.address.follow();
      return;
    }
    if (lesson.speed) this.#setSpeed(lesson.speed);
    this.player.ask("load", lesson.scene);
    this.#play();
  }

  #showLesson(lesson) {
    const isAnother = lesson !== this.lessonCard.lesson;
    if (isAnother && this.comparison.belongsToLesson) this.comparison.forget();
    this.lessonCard.open(lesson);
    this.history.watched = lesson?.watch;
    this.#repaint();
  }

  #tryLesson(lesson) {
    this.#setForLesson({ ...lesson.change, restart_pde: lesson.restart_pde }, lesson);
    this.#play();
  }

  #startSketching() {
    this.find(".ca-draw").ariaPressed = true;
    this.pointer.setSketch(new Array(this.configuration.sketch.points).fill(0));
    this.#pause();
    this.lane.canvas.scrollIntoView({ block: "nearest" });
  }

  #stopSketching() {
    this.find(".ca-draw").ariaPressed = false;
    this.pointer.setSketch(null);
  }

  #useSketch(heights) {
    const { top } = this.configuration.sketch;
    this.player.ask("set", { sketch: heights.map((height) => Math.round(height * top)) });
    this.#play();
  }

  // Showing what the server says.

  #receive(reply, frame, kind) {
    const { player } = this;
    this.frame = frame;
    this.find(".ca-compiling").hidden = true;
    // On its way to a moment that was seen before, the server passes others that need not be shown.
    const isOnlyPassing = player.seeksWithin(frame.end) && frame.run === this.lane.frame?.run;
    if (!isOnlyPassing) this.#showFrame(frame);
    if (reply.link) {
      this.link = reply.link;
      this.linkLacks = reply.lacks;
    }
    if (reply.scene) {
      this.settings = reply;
      this.#settingsAreShown = false;
      player.dt = reply.scene.dt;
    }
    // While newer changes are on their way, the controls must not be dragged back to older values.
    if (!this.#settingsAreShown && !player.hasQueue) this.#showSettings();
    this.#showMessage(reply, kind);
    if (!MOVES.includes(kind) || !player.isPlaying) this.address.follow();
  }

  /** The server is still compiling. On a first visit it sends the cells that will start the run. */
  #wait(reply, preview) {
    const notice = this.find(".ca-compiling");
    notice.hidden = false;
    notice.querySelector("progress").value = reply.compiling;
    notice.querySelector("output").textContent = `${Math.floor(100 * reply.compiling)}%`;
    if (preview && !this.lane.frame) {
      this.settings = reply;
      this.#showSettings();
      this.#showFrame(preview);
      this.player.requestPaint();
    }
  }

  #showFrame(frame) {
    this.lane.show(frame);
    this.history.show(frame);
  }

  #showSettings() {
    this.presetMenus.show(this.settings);
    this.controls.show(this.settings);
    this.weightEditor.show(this.settings.scene.weight);
    this.comparison.relabel();
    this.#settingsAreShown = true;
  }

  /** A change replaces the banner's message. A move or an export leaves it there to be read. */
  #showMessage(reply, kind) {
    if (EXPORTS.includes(kind)) return;
    if (MOVES.includes(kind)) {
      if (reply.error) this.#fail(reply.error);
      else if (reply.warning) this.banner.say(reply.warning);
    } else if (reply.error && kind !== "upload") {
      // The upload's dialog shows its own errors.
      this.banner.say(reply.error, { isError: true });
    } else {
      this.banner.say(withoutFlags(reply.notice) || reply.warning);
    }
  }

  #fail(message) {
    this.#pause();
    this.banner.say(message, { isError: true });
  }

  #repaint() {
    if (this.frame) this.player.requestPaint();
  }

  #paint() {
    const { player } = this;
    const { frame } = this.lane;
    this.lane.draw();
    this.history.draw();
    this.pointer.updateTip();
    this.find(".model-time").textContent = `t = ${frame.t.toFixed(2)}`;
    const sliderTime = player.seeksWithin(frame.end) ? player.target : frame.t;
    this.timeSlider.show(sliderTime, 0, frame.end, frame.marks);
    showTheory(this.find(".ca-theory"), this.settings.theory, frame);
  }
}

/** `theory` is a `Verdict` of theory.py. */
function showTheory(line, theory, frame) {
  const isBeyondTheory = frame.uneven && theory.if_uneven;
  const text = isBeyondTheory ? theory.if_uneven : theory.text;
  if (line.textContent !== text) line.textContent = text;
  line.dataset.stable = isBeyondTheory ? null : theory.stable;
}

export default {
  render({ model, el }) {
    const app = new App(model, el.appendChild(element("div")));
    return () => app.close();
  },
};
