// The entry point for the whole app: joins the page's parts. Text from a link or a file is only ever set as text.

import { Controls } from "./controls.js";
import { HistoryView } from "./history.js";
import { LaneView } from "./lane.js";
import { Player } from "./player.js";
import { Pointer } from "./pointer.js";
import { connectSharing } from "./share.js";
import { connectUpload } from "./upload.js";

const STEP = 0.1; // model time for one press of Step
const SPEEDS = [0.25, 0.5, 1, 2, 4, 8, 16];

class App {
  constructor(model, root) {
    const configuration = (this.configuration = model.get("configuration")), standalone = model.get("standalone");
    root.className = standalone ? "ca ca-standalone" : "ca";
    root.innerHTML = configuration.markup;
    const find = (this.find = (selector) => root.querySelector(selector));
    this.views = [new LaneView(find(".ca-lane"), configuration.colours), new HistoryView(find(".ca-history"), configuration.colours)];
    const player = (this.player = new Player(model, {
      onReply: (...parts) => this.receive(...parts),
      onPaint: () => this.paint(),
      onLost: () => this.fail("The server does not answer. Press Play to try again, or reload the page."),
    }));
    this.controls = new Controls(find, configuration.declared, player.name, (changes) => player.ask("set", changes));
    this.pointer = new Pointer(this.views[0], find(".ca-tip"), (heights) => this.startFromSketch(heights));
    this.connectButtons(root);
    this.connectScenes();
    connectSharing(find, player, this.views, standalone ? location.origin + location.pathname : "http://127.0.0.1:8765/");
    connectUpload(find, player, configuration.maxUpload, () => this.play(false));
    const still = matchMedia("(prefers-reduced-motion: reduce)").matches;
    this.play(!still);
    player.ask("open", standalone ? location.search : "");
  }

  connectButtons(root) {
    const { find, player } = this, speed = find(".ca-speed");
    find(".ca-play").onclick = () => this.play(true);
    find(".ca-pause").onclick = () => this.play(false);
    find(".ca-step").onclick = () => (this.play(false), player.ask("advance", STEP));
    find(".ca-reset").onclick = () => {
      this.play(false);
      if (this.lesson) player.ask("load", this.lesson.scene);
      else player.ask("reset");
    };
    find(".ca-restart-pde").onclick = () => player.ask("restart_pde");
    find(".ca-draw").onclick = () => this.sketch(!this.views[0].sketch);
    find(".ca-open-equations").onclick = () => find(".ca-equations").showModal();
    find(".ca-dismiss").onclick = () => this.say("");
    for (const button of root.querySelectorAll(".ca-close")) button.onclick = () => button.closest("dialog").close();
    root.addEventListener("keydown", (event) => event.key === "Escape" && this.sketch(false));
    speed.append(...SPEEDS.map((value) => new Option(`${value} per s`, value)));
    speed.value = player.speed;
    speed.onchange = () => (player.speed = Number(speed.value));
  }

  connectScenes() {
    const { find, player } = this, { presets, lessons } = this.configuration;
    const preset = find(".ca-preset"), lesson = find(".ca-lessons"), answer = find(".ca-answer");
    preset.append(...presets.map(({ title, name }) => new Option(title, name)));
    lesson.append(...lessons.map(({ title }, index) => new Option(`${index + 1}. ${title}`, index)));
    const load = (settings) => (player.ask("load", settings), this.play(true));
    const open = (chosen) => {
      this.lesson = chosen;
      find(".ca-lesson").hidden = !chosen;
      find(".ca-about").hidden = Boolean(chosen);
      if (!chosen) return void (lesson.value = "");
      for (const part of ["notice", "question", "answer"]) find(`.ca-${part}`).textContent = chosen[part];
      [answer.hidden, find(".ca-reveal").hidden] = [true, false];
      load(chosen.scene);
    };
    preset.onchange = () => (open(null), load(presets[preset.selectedIndex - 1].parameters));
    lesson.onchange = () => open(lessons[lesson.value]);
    find(".ca-try").onclick = () => {
      player.ask("set", this.lesson.change);
      if (this.lesson.restarts_pde) player.ask("restart_pde");
      this.play(true);
    };
    find(".ca-reveal").onclick = () => {
      [answer.hidden, find(".ca-reveal").hidden] = [false, true];
      answer.focus();
    };
  }

  play(playing) {
    if (playing) this.sketch(false);
    this.player.playing = playing;
    this.find(".ca-play").ariaPressed = playing;
    this.find(".ca-pause").ariaPressed = !playing;
  }

  sketch(drawing) {
    this.find(".ca-draw").ariaPressed = drawing;
    this.pointer.setSketch(drawing ? new Array(this.configuration.sketch.points).fill(0) : null);
    if (!drawing) return;
    this.play(false);
    this.views[0].canvas.scrollIntoView({ block: "nearest" });
  }

  startFromSketch(heights) {
    this.player.ask("set", { sketch: heights.map((height) => Math.round(height * this.configuration.sketch.top)) });
    this.play(true);
  }

  /** `settled` is false while newer changes are on their way, which the controls must not be dragged back from. */
  receive(reply, frame, kind, settled) {
    for (const view of this.views) view.show(frame);
    if (kind === "advance") return reply.error && this.fail(reply.error);
    this.player.dt = reply.scene.dt;
    const error = kind === "upload" ? "" : reply.error; // the upload's dialog shows its own
    if (!["share", "data"].includes(kind)) this.say(error || reply.notice || reply.warning, Boolean(error));
    if (settled) this.controls.show(reply.scene, reply.start);
    this.theory = reply.theory;
    const { presets, defaults } = this.configuration, scene = { ...reply.scene, initial: reply.start };
    const matches = ({ parameters }) =>
      !scene.types && Object.entries({ ...defaults, ...parameters }).every(([name, value]) => ["seed", "sketch", "integrator", "pde_start"].includes(name) || scene[name] === value);
    const preset = presets.find(matches);
    if (settled) this.find(".ca-preset").value = preset?.name ?? "";
    this.find(".ca-about").textContent = preset?.description ?? "Your own settings. Point at a cell to see what it senses.";
  }

  paint() {
    for (const view of this.views) view.draw();
    this.pointer.follow();
    this.find(".model-time").textContent = `t = ${this.views[0].frame.t.toFixed(2)}`;
    if (!this.theory) return;
    const line = this.find(".ca-theory"), caveat = this.views[0].frame.uneven && this.theory.if_uneven;
    const text = caveat || this.theory.text;
    if (line.textContent !== text) line.textContent = text;
    line.dataset.stable = caveat ? null : this.theory.stable;
  }

  say(message, isError = false) {
    const banner = this.find(".ca-message");
    banner.hidden = !message;
    banner.classList.toggle("ca-error", isError);
    banner.querySelector("span").textContent = message ?? "";
    if (message) banner.scrollIntoView({ block: "nearest" });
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
      for (const view of app.views) view.observer.disconnect();
    };
  },
};
