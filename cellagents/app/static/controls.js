// The settings panel, which is built from the parameters' declarations.

import { element } from "./elements.js";
import { menuInputs, sliderInputs } from "./setting_inputs.js";
import { labelOf, wholeOf } from "./setting_names.js";

const MOST_ROWS_IN_LESSON = 4;
const RANDOM_SEEDS = 1e6;

export class Controls {
  #find;
  #declared;
  #maxCapacity;
  #idPrefix;
  #onChange;
  #rows = {}; // by the setting's name; each has an `element`, its `inputs`, and `show(value)`
  #lessonSettings = [];
  #lentRows = []; // each with the placeholder that keeps its place in the panel
  #matrixTypes = "";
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
      this.#addRow(name, labelOf(declaration), declaration, find(sectionOf(declaration)));
    }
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

    this.#fitMatrixTo(types);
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

    this.#unfoldMoreModels(settings);
    for (const section of find(".ca-equations").querySelectorAll("[data-term]")) {
      section.open = isTermInUse(section.dataset.term, settings);
    }
  }

  /** Moves these settings' rows to the lesson, beside the picture, and any earlier ones back. */
  lendToLesson(names) {
    this.#returnLentRows();
    this.#lessonSettings = names;
    const rows = new Set(names.map((name) => this.#rowFor(name)).filter(Boolean));
    for (const row of [...rows].slice(0, MOST_ROWS_IN_LESSON)) {
      const placeholder = document.createComment("");
      row.element.replaceWith(placeholder);
      this.#find(".ca-lent").append(row.element);
      this.#lentRows.push({ row, placeholder });
    }
  }

  #returnLentRows() {
    for (const { row, placeholder } of this.#lentRows) placeholder.replaceWith(row.element);
    this.#lentRows = [];
  }

  /** The row of this very setting or entry, or else the nearest that there is. */
  #rowFor(name) {
    const oneDirection = name.replace(/\.both$/, "");
    return this.#rows[name] ?? this.#rows[oneDirection] ?? this.#rows[wholeOf(name)];
  }

  #addRow(name, label, declaration, section) {
    const onChange = (value) => this.#onChange({ [name]: value });
    const { inputs, show } = declaration.slider
      ? sliderInputs(wholeOf(name), label, declaration, onChange)
      : menuInputs(name, declaration, onChange);
    const id = `${this.#idPrefix}-${name}`;
    inputs[0].id = id;
    const rowElement = element(
      "div",
      { className: declaration.slider ? "ca-row ca-slider" : "ca-row", title: declaration.meaning },
      element("label", { htmlFor: id }, label),
      ...inputs,
    );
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
        box.value = value;
      },
    };
  }

  /** With several types there is a slider for each entry of the adhesion matrix. */
  #fitMatrixTo(types) {
    const typesAsText = JSON.stringify(types);
    if (typesAsText === this.#matrixTypes) return;
    this.#matrixTypes = typesAsText;

    this.#returnLentRows();
    this.#find(".ca-matrix").replaceChildren();
    for (const name of Object.keys(this.#rows)) {
      if (name.includes(".")) delete this.#rows[name];
    }
    if (types.length > 1) {
      for (const pulled of types) {
        for (const puller of types) this.#addMatrixRow(pulled, puller);
      }
    }
    this.lendToLesson(this.#lessonSettings);
  }

  #addMatrixRow(pulled, puller) {
    const { adhesion } = this.#declared;
    const [, strongest] = adhesion.slider;
    const weakest = pulled === puller ? 0 : -strongest; // A type may repel another, but not itself.
    const declaration = {
      ...adhesion,
      slider: [weakest, strongest],
      meaning: `How strongly ${pulled} is pulled towards ${puller}.`,
    };
    const label = `Pull of ${pulled} to ${puller}`;
    this.#addRow(`adhesion.${pulled}.${puller}`, label, declaration, this.#find(".ca-matrix"));
  }

  #fitCapacityRange(scene) {
    const [, usualMax] = this.#declared.capacity.slider;
    const needsMore = scene.saturation === "logistic" || scene.capacity > usualMax;
    for (const input of this.#rows.capacity.inputs) {
      input.max = needsMore ? this.#maxCapacity : usualMax;
    }
  }

  /** The section opens as a scene begins to use it, and closes as it stops. Between, it is free. */
  #unfoldMoreModels(settings) {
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

function sectionOf(declaration) {
  if (isFurtherTerm(declaration)) return ".ca-terms";
  if (declaration.optional) return ".ca-more";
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

/** `term` is a `data-term` of equations.html. Most are the name of the setting that turns it on. */
function isTermInUse(term, settings) {
  const { scene, types } = settings;
  if (term === "logistic") return scene.saturation === "logistic";
  if (term === "heun") return scene.integrator === "heun";
  if (term === "types") return types.length > 1;
  return isOn(term, settings);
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
