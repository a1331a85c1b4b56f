// The settings panel, built from the parameters' declarations.

import { element, throttled } from "./elements.js";

const LABELS = {
  capacity: "Capacity K",
  adhesion: "Adhesion γ",
  diffusion: "Diffusion D",
  radius: "Radius R",
  cue: "Outside cue",
  dt: "Time step dt",
  saturation: "Saturation",
  weight: "Pull weight w",
  crowding_weight: "Crowding weight ŵ",
  n_cells: "Cells N",
  boundary: "Boundary",
  initial: "Start",
  pressure: "Pressure P",
  wall_adhesion: "Wall pull β",
  division_rate: "Division b",
  carrying_capacity: "Limit C",
  integrator: "Integrator",
  pde_start: "PDE starts from",
};
const TERMS = ["pressure", "wall_adhesion", "division_rate", "carrying_capacity"];
// Sliders that span decades move between round values; the box beside each takes any value in range.
const STOPS = {
  diffusion: [0, 1e-4, 2e-4, 5e-4, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.04, 0.05],
  n_cells: [1, 3, 10, 30, 100, 300, 1000, 3000, 10000, 30000],
  dt: [0.001, 0.002, 0.005, 0.01],
};
const STEPS = { capacity: 0.01, adhesion: 0.05, radius: 0.01, cue: 0.005, pressure: 0.005, wall_adhesion: 0.1, division_rate: 0.05, carrying_capacity: 0.1 };
const DRAG_GAP = 120; // milliseconds between a dragged slider's changes, each of which goes into the address

export const labelOf = (name) => LABELS[name] ?? name.replaceAll("_", " ");
const wholeOf = (name) => name.split(".")[0];

export class Controls {
  rows = {}; // by the setting's name; each has an `element`, its `inputs` and `show`
  lent = [];
  typeNames = "";

  constructor(find, { declared, maxCapacity }, prefix, onChange) {
    Object.assign(this, { find, declared, maxCapacity, prefix, onChange });
    for (const [name, label] of Object.entries(LABELS)) {
      const { optional, live } = declared[name];
      const home = TERMS.includes(name) ? ".ca-terms" : optional ? ".ca-more" : live ? ".ca-live" : ".ca-restarting";
      this.add(name, label, declared[name], find(home));
    }
    const seed = find(".ca-seed");
    seed.onchange = () => onChange({ seed: seed.value });
    find(".ca-dice").onclick = () => onChange({ seed: Math.floor(Math.random() * 1e6) });
    this.rows.seed = { element: seed.closest(".ca-row"), inputs: [seed], show: (value) => (seed.value = value) };
    find(".ca-neutral").onchange = ({ target }) => onChange({ wall_adhesion: target.checked ? "neutral" : 0 });
    find(".ca-two-types").onchange = ({ target }) => onChange({ types: target.checked ? ["A", "B"] : null });
  }

  add(name, label, declaration, home) {
    const id = `${this.prefix}-${name}`, change = (value) => this.onChange({ [name]: value });
    const row = declaration.slider ? this.slider(wholeOf(name), label, declaration, change) : this.chooser(name, declaration, change);
    row.inputs[0].id = id;
    const className = declaration.slider ? "ca-row ca-slider" : "ca-row";
    row.element = element("div", { className, title: declaration.meaning }, element("label", { htmlFor: id }, label), ...row.inputs);
    home.append(row.element);
    this.rows[name] = row;
  }

  slider(name, label, { slider: [min, max], live }, change) {
    const stops = STOPS[name], drag = throttled(DRAG_GAP, change);
    const range = element("input", { type: "range", ...(stops ? { min: 0, max: stops.length - 1 } : { min, max, step: STEPS[name] }) });
    const box = element("input", { type: "number", min, max, step: STEPS[name] ?? "any", ariaLabel: `Exact value of ${label}` });
    const chosen = () => (stops ? stops[range.value] : Number(range.value));
    let movedAt = -Infinity;
    range.oninput = () => {
      [box.value, range.ariaValueText, movedAt] = [chosen(), chosen(), performance.now()];
      if (live) drag(chosen());
    };
    if (!live) range.onchange = () => change(chosen());
    box.onchange = () => change(box.value);
    const show = (value) => {
      if (live && performance.now() - movedAt < DRAG_GAP) return; // a newer value is on its way
      const isNumber = typeof value === "number";
      [box.value, box.placeholder, range.ariaValueText] = [isNumber ? value : "", isNumber ? "" : value, value];
      range.value = stops ? stops.findLastIndex((stop) => stop <= value) : isNumber ? value : 0;
    };
    return { inputs: [range, box], show };
  }

  chooser(name, { choices }, change) {
    const select = element("select", {}, ...choices.map((choice) => new Option(choice)));
    for (const own of name === "initial" ? ["drawn", "file"] : ["own values"]) select.add(element("option", { hidden: true, disabled: true }, own));
    select.onchange = () => change(select.value);
    const show = (value) => ([select.value, select.title] = Array.isArray(value) ? ["own values", value.join(", ")] : [value, ""]);
    return { inputs: [select], show };
  }

  /** Moves these settings' rows to a lesson, where they are beside the picture, and any earlier ones back. */
  lend(names, place) {
    for (const [row, stand] of this.lent) stand.replaceWith(row);
    this.lending = [names, place];
    const rows = names.map((name) => this.rows[name] ?? this.rows[name.replace(/\.both$/, "")] ?? this.rows[wholeOf(name)]);
    this.lent = [...new Set(rows)].filter(Boolean).slice(0, 4).map(({ element: row }) => {
      const stand = document.createComment("");
      row.replaceWith(stand);
      place.append(row);
      return [row, stand];
    });
  }

  /** A slider for each entry of the adhesion matrix. */
  buildMatrix(types) {
    const [names, place] = this.lending ?? [[], null], home = this.find(".ca-matrix"), { adhesion } = this.declared;
    this.lend([], place);
    home.replaceChildren();
    for (const name of Object.keys(this.rows)) if (name.includes(".")) delete this.rows[name];
    const most = adhesion.slider[1];
    for (const [a, b] of types.length > 1 ? types.flatMap((one) => types.map((other) => [one, other])) : []) {
      const declaration = { ...adhesion, slider: [a === b ? 0 : -most, most], meaning: `How strongly ${a} is pulled towards ${b}.` };
      this.add(`adhesion.${a}.${b}`, `Pull of ${a} to ${b}`, declaration, home);
    }
    this.lend(names, place);
  }

  show({ scene, entries, types, start }) {
    const { find, rows } = this, valuesOf = (whole) => [...new Set(Object.keys(entries).filter((name) => wholeOf(name) === whole).map((name) => entries[name]))];
    if (this.typeNames !== (this.typeNames = JSON.stringify(types))) this.buildMatrix(types);
    const uses = {
      logistic: scene.saturation === "logistic",
      pressure: scene.pressure > 0,
      walls: valuesOf("wall_adhesion").some(Boolean),
      growth: [scene.division_rate, ...valuesOf("division_rate")].some(Boolean),
      types: types.length > 1,
      heun: scene.integrator === "heun",
    };
    const idle = {
      capacity: scene.saturation === "none",
      crowding_weight: scene.saturation !== "nonlocal",
      adhesion: valuesOf("adhesion").length > 1, // it would wipe the matrix
      wall_adhesion: scene.boundary === "periodic",
      carrying_capacity: !uses.growth,
    };
    const usual = this.declared.capacity.slider[1];
    for (const input of rows.capacity.inputs) input.max = uses.logistic || scene.capacity > usual ? this.maxCapacity : usual;
    for (const [name, { inputs, show }] of Object.entries(rows)) {
      const own = valuesOf(name);
      show(name === "initial" ? start : own.length > 1 ? "varies" : (own[0] ?? entries[name] ?? scene[name]));
      for (const input of inputs) input.disabled = Boolean(idle[name]);
    }
    Object.assign(find(".ca-neutral"), { checked: valuesOf("wall_adhesion").join() === "neutral", disabled: idle.wall_adhesion });
    find(".ca-two-types").checked = uses.types;
    const needsMore = uses.pressure || uses.walls || uses.growth || uses.types || Array.isArray(scene.weight);
    if (needsMore !== this.neededMore && (needsMore || this.openedMore)) find(".ca-models").open = this.openedMore = needsMore;
    this.neededMore = needsMore;
    for (const [term, used] of Object.entries(uses)) find(`.ca-equations [data-term="${term}"]`).open = used;
  }
}
