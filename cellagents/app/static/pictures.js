// Which pictures are on screen: the cells and the density, and a further one that can be chosen.
// Any of them can be enlarged, and is then shown alone.
//
// Two canvases hold them. Those with position along their x axis share the first, and those with
// time along it share the second.

import { element } from "./elements.js";
import { HistoryView } from "./history.js";
import { LaneView } from "./lane.js";
import { Pointer } from "./pointer.js";
import { Stage } from "./stage.js";

const MAIN = ["cells", "density"];
const IN_WORDS = {
  cells: "the cells",
  density: "the density",
  drift: "the drift",
  saturation: "the saturation",
  tracks: "the tracks",
  w1: "the distance W₁",
};
const MENU = {
  none: "Density only",
  tracks: "With tracks",
  drift: "With drift",
  saturation: "With saturation",
  w1: "With W₁",
  all: "All pictures",
};

export class Pictures {
  stage;
  chosen = null; // a key of MENU, or null to go by the suggestion
  enlarged = null; // a key of IN_WORDS, or null
  #suggested = "none";
  #container;
  #menu;
  #lane;
  #history;
  #buttons = {}; // by the name of the picture that each enlarges
  #pointer;
  #onChoice;
  #arrangement = "";

  /** `onChoice` is called when the visitor changes what is shown. `onSketch` gets a drawn start. */
  constructor(find, colours, { timeScale = 1, onChoice = () => {}, onSketch = null } = {}) {
    this.stage = new Stage(timeScale);
    this.#onChoice = onChoice;
    this.#container = find(".ca-pictures");
    this.#lane = this.#addView(LaneView, "ca-now", "ca-lane", colours);
    this.#history = this.#addView(HistoryView, "ca-past", "ca-history", colours);
    this.#history.canvas.parentElement.hidden = true;

    const { canvas } = this.#lane;
    canvas.tabIndex = 0;
    const tip = canvas.parentElement.appendChild(element("div", { className: "ca-tip" }));
    this.#pointer = new Pointer(this.#lane, tip, onSketch);

    this.#menu = find(".ca-further");
    this.#menu.append(...Object.entries(MENU).map(([name, words]) => new Option(words, name)));
    this.#menu.onchange = () => this.#choose(this.#menu.value, null);
  }

  /** The key of MENU that is in force. */
  get further() {
    const wishes = [this.chosen, this.#suggested, "tracks"];
    return wishes.find((name) => name && (!this.stage.frame || this.stage.has(name)));
  }

  /** Names the further picture that is shown unless the visitor chooses another. */
  suggest(name) {
    this.#suggested = name;
    this.draw();
  }

  /** Takes the choices from an address. One that is not given is undone. */
  show({ chosen = null, enlarged = null }) {
    this.chosen = chosen;
    this.enlarged = enlarged;
    this.draw();
  }

  /** Drops a choice of no further picture, or of all, in favour of the suggestion. */
  keepOneFurther() {
    if (["none", "all"].includes(this.chosen)) this.show({ enlarged: this.enlarged });
  }

  /** Goes back from an enlarged picture. The result says whether there was one. */
  shrink() {
    if (!this.enlarged) return false;
    this.#choose(this.chosen, null);
    return true;
  }

  /** Begins a sketch with these heights, or ends it if they are null. */
  setSketch(heights) {
    if (heights && this.enlarged !== "density") this.shrink();
    this.#pointer.setSketch(heights);
  }

  draw() {
    if (!this.stage.frame) return;
    this.#arrange();
    this.#lane.draw();
    this.#history.draw();
    this.#pointer.updateTip();
  }

  close() {
    this.#lane.close();
    this.#history.close();
  }

  #addView(ViewClass, cardName, canvasName, colours) {
    const canvas = element("canvas", { className: canvasName });
    canvas.setAttribute("role", "img");
    const card = element("div", { className: `ca-card ${cardName}` }, canvas);
    this.#container.append(card);
    const view = new ViewClass(canvas, colours, this.stage);
    view.onPainted = () => this.#placeButtons(view);
    for (const name of ViewClass.PICTURES) {
      const onclick = () => this.#choose(this.chosen, name === this.enlarged ? null : name);
      const button = element("button", { className: "ca-enlarge", hidden: true, onclick });
      button.ariaLabel = `Enlarge ${IN_WORDS[name]}`;
      button.title = button.ariaLabel;
      this.#buttons[name] = card.appendChild(button);
    }
    return view;
  }

  #choose(chosen, enlarged) {
    this.show({ chosen, enlarged });
    this.#onChoice();
  }

  /** The names of the pictures to show. */
  #names() {
    const { stage, enlarged, further } = this;
    if (enlarged && stage.has(enlarged)) return [enlarged];
    if (further === "all") return Object.keys(IN_WORDS).filter((name) => stage.has(name));
    return further === "none" ? MAIN : [...MAIN, further];
  }

  /** This is called for every frame, so the page is touched only if something has changed. */
  #arrange() {
    const names = this.#names();
    const offered = Object.keys(MENU).filter((name) => this.stage.has(name));
    const arrangement = [names, offered, this.further].join(";");
    if (arrangement === this.#arrangement) return;
    this.#arrangement = arrangement;

    this.#menu.value = this.further;
    for (const option of this.#menu.options) option.disabled = !offered.includes(option.value);
    this.#container.dataset.showing = names.length === 1 ? "enlarged" : this.further;
    for (const [name, button] of Object.entries(this.#buttons)) {
      button.hidden = !names.includes(name);
      button.ariaPressed = names.length === 1;
    }
    for (const view of [this.#lane, this.#history]) {
      view.shown = view.constructor.PICTURES.filter((name) => names.includes(name));
      view.canvas.parentElement.hidden = view.shown.length === 0;
      const subjects = view.shown.map((name) => IN_WORDS[name]);
      view.canvas.ariaLabel = `A picture of ${subjects.join(", ")}.`;
    }
    if (names.includes("cells")) this.#lane.canvas.ariaLabel += " The arrow keys pick a cell.";
    else this.stage.picked = null;
  }

  /** Each button stands before its picture's heading. */
  #placeButtons(view) {
    for (const [name, panel] of Object.entries(view.panels)) {
      const top = `${Math.round(view.zoom * panel.headingY)}px`;
      const { style } = this.#buttons[name];
      if (style.top !== top) style.top = top;
    }
  }
}
