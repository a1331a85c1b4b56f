// The app, which joins the page's parts to each other.
// Words from a link or a file are only ever set as text, and never as HTML.
//
// Many parts are handed `find`, which gives the element of this app that matches a CSS selector.

import { Address, queryOf } from "./address.js";
import { Banner } from "./banner.js";
import { Comparison } from "./comparison.js";
import { MOVES } from "./connection.js";
import { Controls } from "./controls.js";
import { connectSpaceBar, prefersStillness, showPlaying } from "./elements.js";
import { connectEquations } from "./equations.js";
import { LessonCard } from "./lesson.js";
import { Pictures } from "./pictures.js";
import { Player } from "./player.js";
import { Presenter } from "./presenter.js";
import { PresetMenus } from "./preset_menus.js";
import { showSceneWords } from "./scene_words.js";
import { connectSharing } from "./share.js";
import { TimeSlider } from "./time_slider.js";
import { connectUpload } from "./upload.js";
import { WeightEditor } from "./weight.js";

// A user's own model may have another time scale, by which these two are multiplied.
const STEP = 0.1; // model time for one press of Step
const USUAL_SPEED = 2; // model time per second
const NO_ANSWER = "The server does not answer. Press Play to try again, or reload the page.";
const TRIED_EARLY = "The scene had not played yet. To see it before the change, press Reset.";

const EXPORTS = ["equations", "share", "data", "handout"]; // kinds of request

export class App {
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
    this.hasOwnModel = this.configuration.kind === "model";
    this.usualSpeed = Number((USUAL_SPEED * this.configuration.timeScale).toPrecision(3));
    root.classList.toggle("ca-own-model", this.hasOwnModel);
    this.find = (selector) => root.querySelector(selector);

    this.player = new Player(widget, this.usualSpeed, {
      onReply: (reply, frame, kind) => this.#receive(reply, frame, kind),
      onWait: (reply, preview) => this.#wait(reply, preview),
      onPaint: () => this.#paint(),
      onLost: () => this.#fail(NO_ANSWER),
      replayHorizon: () => this.stage.recording.end + 2 * this.stage.recording.spacing,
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
    this.pictures.close();
    this.weightEditor.close();
  }

  // Building the page.

  #buildPictures() {
    const { find } = this;
    const { colours, declared, timeScale } = this.configuration;
    this.pictures = new Pictures(find, colours, {
      timeScale,
      onChoice: () => this.address.follow(),
      onSketch: (heights) => this.#useSketch(heights),
    });
    this.stage = this.pictures.stage;
    find(".ca-now").append(find(".ca-begin"));
    this.timeSlider = new TimeSlider(find, (t) => this.#seek(t));
    this.comparison = new Comparison(find, this.pictures, declared, () => this.settings);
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
      onLink: (query) => this.#followLink(query),
      onReveal: () => this.#repaint(),
    });
    find(".ca-restart-pde").onclick = () => player.ask("restart_pde");
    find(".ca-draw").onclick = () => {
      if (this.stage.sketch) this.#stopSketching();
      else this.#startSketching();
    };
  }

  #connectTransport() {
    const { find } = this;
    find(".ca-play").onclick = () => this.#play();
    find(".ca-begin").onclick = () => {
      this.#play();
      find(".ca-pause").focus(); // The button that had the focus is gone.
    };
    find(".ca-pause").onclick = () => this.#pause();
    find(".ca-step").onclick = () => this.#step();
    find(".ca-reset").onclick = () => this.#reset();
    const menu = find(".ca-speed");
    menu.append(...this.configuration.speeds.map((speed) => new Option(`${speed}/s`, speed)));
    menu.value = this.usualSpeed;
    menu.onchange = () => {
      this.player.speed = Number(menu.value);
      this.address.follow();
    };
  }

  #connectDialogs(root) {
    const { find, configuration, player } = this;
    connectEquations(find, player);
    for (const button of root.querySelectorAll(".ca-close")) {
      button.onclick = () => button.closest("dialog").close();
    }
    connectUpload(find, player, configuration.maxUpload, () => this.#pause());
    connectSharing(find, {
      player,
      pictures: this.pictures,
      colours: configuration.colours,
      comparison: this.comparison,
      lessonCard: this.lessonCard,
      declared: configuration.declared,
      linkToShare: () => this.#linkToShare(),
    });
  }

  #connectKeys(root) {
    const { signal } = this.#closing;
    const scope = this.isStandalone ? document : root;
    const toggle = () => (this.player.isPlaying ? this.#pause() : this.#play());
    connectSpaceBar(scope, toggle, signal);
    this.presenter = new Presenter(root, scope, signal, () => this.#switchView());
    const onKey = ({ key }) => {
      if (key === "Escape" && !root.querySelector("dialog[open]")) this.#stepBack();
    };
    scope.addEventListener("keydown", onKey, { signal });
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
    if (this.isStandalone) this.presenter.show(Boolean(view.present));
    if (player.isLoadingScene) {
      // The visitor has chosen another scene meanwhile, so the address stands for no run at all.
      address.resume({ link: "", view: {} });
      return;
    }
    this.#setSpeed(view.speed ?? this.usualSpeed);
    const lesson = this.configuration.lessons.find(({ name }) => name === view.lesson) ?? null;
    this.#showLesson(lesson);
    this.pictures.show({ chosen: view.picture, enlarged: view.enlarge });

    if (view.t !== undefined) {
      player.seek(view.t || null); // An address with a time opens paused.
    } else {
      const timeOfReload = address.takeStoredTime();
      player.seek(timeOfReload || null);
      const shouldPlay = timeOfReload !== null || !this.#waitsForPlay;
      if (shouldPlay && !prefersStillness()) this.#play();
    }
    address.resume(this.#state());
  }

  /** A link in a lesson's words. It is a new entry for the Back button, and keeps the view. */
  #followLink(query) {
    const inView = this.presenter.isOn ? `${query}&present=1` : query;
    this.address.push(inView);
    this.#open(inView);
  }

  /** The page's state, in the form that address.js describes. */
  #state() {
    const { player, pictures } = this;
    const timeCanBeLinked = !player.isPlaying && !this.linkLacks;
    return {
      link: this.link,
      lesson: this.lessonCard.lesson?.name,
      view: {
        present: this.presenter.isOn ? 1 : null,
        picture: pictures.chosen,
        enlarge: pictures.enlarged,
        speed: player.speed === this.usualSpeed ? null : player.speed,
        t: timeCanBeLinked ? (player.target ?? this.frame.t) : null,
      },
    };
  }

  /** A notebook has no server that a link could lead to. */
  #linkToShare() {
    if (!this.isStandalone) return null;
    const state = this.#state();
    if (state.view.t === 0) state.view.t = null; // A link to the start should not hold it there.
    state.view.present = null; // Whoever gets the link sits close to their screen.
    return location.origin + location.pathname + queryOf(state);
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

  // What is shown.

  #switchView() {
    if (this.presenter.isOn) this.pictures.keepOneFurther();
    this.#suggestPicture();
    this.address.follow();
  }

  #suggestPicture() {
    const otherwise = this.presenter.isOn ? "tracks" : "none";
    this.pictures.suggest(this.lessonCard.watchedPicture ?? otherwise);
  }

  /** Escape ends one thing at a time: a sketch, an enlargement, and then the presenter's view. */
  #stepBack() {
    if (this.stage.sketch) this.#stopSketching();
    else if (!this.pictures.shrink()) this.presenter.switchTo(false);
  }

  // Moving through time.

  /** A lesson's words must be read first. A user's model must not move just by being shown. */
  get #waitsForPlay() {
    return this.hasOwnModel || this.lessonCard.lesson !== null;
  }

  get #hasBegun() {
    const { frame, recording } = this.stage;
    return this.player.isPlaying || (frame !== null && frame.end > recording.start);
  }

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
    this.stage.isPaused = !isPlaying;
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
    this.player.ask("advance", STEP * this.configuration.timeScale);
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
    this.stage.show({ ...this.stage.recording.at(t), marks, end });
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
    const done = this.player.ask("set", changes);
    return lesson.restart ? this.player.ask("reset") : done;
  }

  #choosePreset(name) {
    if (this.lessonCard.lesson) this.#setSpeed(this.usualSpeed);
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
    // This comes first, or the address would pair the new lesson with the old scene.
    this.player.ask("load", lesson.scene);
    this.#stopSketching();
    this.#pause();
    this.#setSpeed(lesson.speed ?? this.usualSpeed);
  }

  #showLesson(lesson) {
    if (lesson !== this.lessonCard.lesson) {
      if (this.comparison.belongsToLesson) this.comparison.forget();
      this.lessonCard.open(lesson);
      if (lesson) this.pictures.show({}); // The lesson knows which pictures it speaks of.
      if (this.settings) this.#showSettings();
    }
    this.#suggestPicture();
    this.#repaint();
  }

  async #tryLesson(lesson) {
    const isEarly = !this.#hasBegun;
    const done = this.#setForLesson({ ...lesson.change, restart_pde: lesson.restart_pde }, lesson);
    this.#play();
    const { error } = await done;
    if (isEarly && !error) this.banner.say(TRIED_EARLY);
  }

  #startSketching() {
    this.find(".ca-draw").ariaPressed = true;
    this.pictures.setSketch(new Array(this.configuration.sketch.points).fill(0));
    this.#pause();
  }

  #stopSketching() {
    this.find(".ca-draw").ariaPressed = false;
    this.pictures.setSketch(null);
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
    this.banner.showCompiling(false);
    // On its way to a moment that was seen before, the server passes others that need not be shown.
    const isOnlyPassing = player.seeksWithin(frame.end) && frame.run === this.stage.frame?.run;
    if (!isOnlyPassing) this.stage.show(frame);
    if (reply.link) {
      this.link = reply.link;
      this.linkLacks = reply.lacks;
    }
    if (reply.scene) {
      this.settings = reply;
      this.#settingsAreShown = false;
      player.stepLength = reply.stepLength;
    }
    // While newer changes are on their way, the controls must not be dragged back to older values.
    if (this.settings && !this.#settingsAreShown && !player.hasQueue) this.#showSettings();
    this.#showMessage(reply, kind);
    if (!MOVES.includes(kind) || !player.isPlaying) this.address.follow();
  }

  /** The server is still compiling. On a first visit it sends the cells that will start the run. */
  #wait(reply, preview) {
    this.banner.showCompiling(true);
    if (preview && !this.stage.frame) {
      this.settings = reply;
      this.#showSettings();
      this.stage.show(preview);
      this.player.requestPaint();
    }
  }

  #showSettings() {
    this.presetMenus.show(this.settings, this.lessonCard.lesson !== null);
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
      this.banner.say(reply.notice || reply.warning);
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
    const { player, find } = this;
    const { frame, recording, sketch } = this.stage;
    this.pictures.draw();
    const sliderTime = player.seeksWithin(frame.end) ? player.target : frame.t;
    this.timeSlider.show(sliderTime, recording.start, frame.end, frame.marks);
    find(".ca-begin").hidden = this.#hasBegun || !this.#waitsForPlay || Boolean(sketch);
    find(".ca-try").classList.toggle("ca-primary", this.#hasBegun);
    // The theory could give a lesson's answer away.
    const theory = this.lessonCard.holdsBackAnswer ? null : this.settings?.theory;
    showSceneWords(find, frame, theory, this.configuration.timeScale);
  }
}
