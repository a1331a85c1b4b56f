// The settings panel, which is built from the parameters' declarations.

import { element } from "./elements.js";
import { Matrix } from "./matrix.js";
import { menuInputs, sliderInputs } from "./setting_inputs.js";
import { labelOf, wholeOf } from "./setting_names.js";

const MAIN_SETTINGS = ["capacity", "adhesion", "diffusion", "n_cells"];
const MOST_ROWS_IN_LESSON = 4;
const COUNTS = { 2: "Two", 3: "Three", 4: "Four", 5: "Five", 6: "Six" };
const RANDOM_SEEDS = 1e6;

export class Controls {
  #find;
  #declared;
  #maxCapacity;
  #idPrefix;
  #onChange;
  #rows = {}; // by the setting's name; each has an `element`, its `inputs`, and `show(value)`
  #matrix;
  #lessonSettings = null; // the names of those that the open lesson changes
  #lent = []; // each element with the placeholder that keeps its place in the panel
  #usedMoreModels = false;

  /** `onChange` gets new values by name. `idPrefix` keeps ids apart from another copy's. */
  constructor(find, { declared, maxCapacity }, idPrefix, onChange) {
    this.#find = find;
    this.#declared = declared;
    this.#maxCapacity = maxCapacity;
    this.#idPrefix = idPrefix;
    this.#onChange = onChange;
    const offered = Object.entries(declared).filter(([, each]) => each.control);
    const sliders = offered.filter(([, each]) => each.slider);
    const menus = offered.filter(([, each]) => !each.slider);
    for (const [name, declaration] of [...sliders, ...menus]) {
      this.#addRow(name, declaration, find(sectionOf(name, declaration)));
    }
    this.#matrix = new Matrix(find(".ca-matrix"), declared.adhesion, onChange);
    this.#connectSeed();
    find(".ca-neutral").onchange = ({ target }) => {
      onChange({ wall_adhesion: target.checked ? "neutral" : 0 });
    };
    find(".ca-aimed").onchange = ({ target }) => {
      onChange({ jump_target: target.checked ? 0 : null });
    };
    find(".ca-two-types").onchange = ({ target }) => {
      onChange({ types: target.checked ? ["A", "B"] : null });
    };
  }

  /** Displays the server's description of the settings. */
  show(settings) {
    const find = this.#find;
    const { scene, entries, types } = settings;
    const disabled = disabledSettings(settings, this.#declared);

    this.#showMatrix(settings);
    this.#fitCapacityRange(scene);
    for (const [name, row] of Object.entries(this.#rows)) {
      row.show(valueToShow(name, settings));
      for (const input of row.inputs) input.disabled = Boolean(disabled[name]);
    }
    const walls = distinctEntries(entries, "wall_adhesion");
    find(".ca-neutral").checked = walls.length === 1 && walls[0] === "neutral";
    find(".ca-neutral").disabled = disabled.wall_adhesion;
    find(".ca-aimed").checked = typeof scene.jump_target === "number";
    find(".ca-aimed").disabled = disabled.jump_target;
    find(".ca-two-types").checked = types.length > 1;
    find(".ca-two-types + span").textContent = `${COUNTS[Math.max(types.length, 2)]} types`;

    this.#unfoldMoreModels(settings);
  }

  /**
   * Moves the controls of these settings to the lesson, and folds the others away. If `names` is
   * null there is no lesson, and the panel is as it was at first.
   */
  lendToLesson(names) {
    this.#lessonSettings = names;
    this.#lend();
    for (const section of this.#find(".ca-settings").children) section.open = false;
    this.#find(".ca-main").open = names === null;
    this.#usedMoreModels = false;
  }

  #lend() {
    for (const { control, placeholder } of this.#lent) placeholder.replaceWith(control);
    const controls = (this.#lessonSettings ?? []).map((name) => this.#controlFor(name));
    const distinct = [...new Set(controls.filter(Boolean))];
    this.#lent = distinct.slice(0, MOST_ROWS_IN_LESSON).map((control) => {
      const placeholder = document.createComment("");
      control.replaceWith(placeholder);
      this.#find(".ca-lent").append(control);
      return { control, placeholder };
    });
  }

  /** The element that holds this setting or entry, or else the nearest that there is. */
  #controlFor(name) {
    const matrix = this.#matrix.element;
    if (name.startsWith("adhesion.") && !matrix.hidden) return matrix;
    return this.#rows[wholeOf(name)]?.element;
  }

  #showMatrix(settings) {
    const wasHidden = this.#matrix.element.hidden;
    this.#matrix.show(settings);
    if (this.#matrix.element.hidden !== wasHidden) this.#lend();
  }

  #addRow(name, declaration, section) {
    const label = labelOf(declaration);
    const onChange = (value) => this.#onChange({ [name]: value });
    const { inputs, show } = declaration.slider
      ? sliderInputs(name, label, declaration, onChange)
      : menuInputs(name, declaration, onChange);
    const id = `${this.#idPrefix}-${name}`;
    inputs[0].id = id;
    const rowElement = element(
      "div",
      { className: declaration.slider ? "ca-row ca-slider" : "ca-row", title: declaration.meaning },
      element("label", { htmlFor: id }, label),
      ...inputs,
    );
    if (MAIN_SETTINGS.includes(name) && !declaration.live) {
      rowElement.title += " A change restarts the run.";
    }
    section.append(rowElement);
    this.#rows[name] = { element: rowElement, inputs, show };
  }

  #connectSeed() {
    const box = this.#find(".ca-seed");
    box.onchange = () => this.#onChange({ seed: box.value });
    this.#find(".ca-dice").onclick = () => {
      this.#onChange({ seed: Math.floor(Math.random() * RANDOM_SEEDS) });
    };
    this.#rows.seed = {
      element: box.closest(".ca-row"),
      inputs: [box],
      show(value) {
        box.value = value ?? "";
      },
    };
  }

  #fitCapacityRange(scene) {
    const [, usualMax] = this.#declared.capacity.slider;
    const needsMore = scene.saturation === "logistic" || scene.capacity > usualMax;
    for (const input of this.#rows.capacity.inputs) {
      input.max = needsMore ? Math.max(this.#maxCapacity, usualMax) : usualMax;
    }
  }

  /** The section opens as a scene begins to use it, and closes as it stops. Between, it is free. */
  #unfoldMoreModels(settings) {
    if (this.#lessonSettings) return;
    const hasFurtherTerm = Object.entries(this.#declared).some(
      ([name, each]) => isFurtherTerm(each) && each.default === 0 && isOn(name, settings),
    );
    const hasOwnWeight = Array.isArray(settings.scene.weight);
    const isUsed = hasFurtherTerm || hasOwnWeight || settings.types.length > 1;
    if (isUsed !== this.#usedMoreModels) this.#find(".ca-models").open = isUsed;
    this.#usedMoreModels = isUsed;
  }
}

/** Whether a setting belongs under More models. */
function isFurtherTerm(declaration) {
  return declaration.optional && Boolean(declaration.slider);
}

function sectionOf(name, declaration) {
  if (MAIN_SETTINGS.includes(name)) return ".ca-main > section";
  if (isFurtherTerm(declaration)) return ".ca-terms";
  if (declaration.optional || name === "dt") return ".ca-numerics";
  return declaration.live ? ".ca-live" : ".ca-restarting";
}

/** The different values that the entries of a setting have. */
function distinctEntries(entries, whole) {
  const names = Object.keys(entries).filter((name) => wholeOf(name) === whole);
  return [...new Set(names.map((name) => entries[name]))];
}

function valueToShow(name, { scene, entries, start }) {
  if (name === "initial") return start;
  const values = distinctEntries(entries, name);
  if (values.length > 1) return "varies";
  return values[0] ?? entries[name] ?? scene[name];
}

/** Whether a setting, or any of its entries, is other than zero. */
function isOn(name, { scene, entries }) {
  return Boolean(scene[name]) || distinctEntries(entries, name).some(Boolean);
}

/** Settings that would have no effect in this scene, or an unwanted one. */
function disabledSettings(settings, declared) {
  const { scene, entries } = settings;
  const disabled = {
    capacity: scene.saturation === "none",
    crowding_weight: scene.saturation !== "nonlocal",
    adhesion: distinctEntries(entries, "adhesion").length > 1, // One value would wipe the matrix.
    wall_adhesion: scene.boundary === "periodic",
  };
  for (const [name, { needs }] of Object.entries(declared)) {
    if (needs) disabled[name] = !isOn(needs, settings);
  }
  return disabled;
}
