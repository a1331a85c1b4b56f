// The settings panel, built from the parameters' declarations.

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
  integrator: "Integrator",
  pde_start: "PDE starts from",
};
// Sliders that span decades move between round values; the box beside each takes any value in range.
const STOPS = {
  diffusion: [0, 1e-4, 2e-4, 5e-4, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.04, 0.05],
  n_cells: [1, 3, 10, 30, 100, 300, 1000, 3000, 10000, 30000],
  dt: [0.001, 0.002, 0.005, 0.01],
};
const STEPS = { capacity: 0.01, adhesion: 0.05, radius: 0.01, cue: 0.005 };

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export class Controls {
  rows = {};

  constructor(find, declared, prefix, onChange) {
    for (const [name, label] of Object.entries(LABELS)) {
      const declaration = declared[name], id = `${prefix}-${name}`, change = (value) => onChange({ [name]: value });
      const control = declaration.slider ? this.slider(name, declaration, change) : this.chooser(name, declaration, change);
      control.inputs[0].id = id;
      const className = declaration.slider ? "ca-row ca-slider" : "ca-row";
      const row = element("div", { className, title: declaration.meaning }, element("label", { htmlFor: id }, label), ...control.inputs);
      find(declaration.optional ? ".ca-more" : declaration.live ? ".ca-live" : ".ca-restarting").append(row);
      this.rows[name] = control;
    }
    const seed = find(".ca-seed");
    seed.onchange = () => onChange({ seed: seed.value });
    find(".ca-dice").onclick = () => onChange({ seed: Math.floor(Math.random() * 1e6) });
    this.rows.seed = { inputs: [seed], show: (value) => (seed.value = value) };
  }

  slider(name, { slider: [min, max], live }, change) {
    const stops = STOPS[name];
    const range = element("input", { type: "range", ...(stops ? { min: 0, max: stops.length - 1 } : { min, max, step: STEPS[name] }) });
    const box = element("input", { type: "number", min, max, step: STEPS[name] ?? "any", ariaLabel: `Exact value of ${LABELS[name]}` });
    const chosen = () => (stops ? stops[range.value] : Number(range.value));
    range.oninput = () => {
      box.value = range.ariaValueText = chosen();
      if (live) change(chosen());
    };
    if (!live) range.onchange = () => change(chosen());
    box.onchange = () => change(box.value);
    const show = (value) => {
      box.value = range.ariaValueText = value;
      range.value = stops ? stops.findLastIndex((stop) => stop <= value) : value;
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

  show(scene, start) {
    const idle = { capacity: scene.saturation === "none", crowding_weight: scene.saturation !== "nonlocal" };
    for (const [name, { inputs, show }] of Object.entries(this.rows)) {
      show(name === "initial" ? start : scene[name]);
      for (const input of inputs) input.disabled = Boolean(idle[name]);
    }
  }
}
