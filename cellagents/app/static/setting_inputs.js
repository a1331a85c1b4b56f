// The inputs for one setting. Each kind is made from the setting's declaration, calls `onChange`
// with a new value, and gives { inputs, show }: its elements, and a function that displays a value.

import { element, throttled } from "./elements.js";

// A slider that spans decades moves between these stops. The box beside it takes any value.
const STOPS = {
  diffusion: [0, 1e-4, 2e-4, 5e-4, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.04, 0.05],
  n_cells: [1, 3, 10, 30, 100, 300, 1000, 3000, 10000, 30000],
  dt: [0.001, 0.002, 0.005, 0.01],
};
// Lessons speak of walls and of a ring, so the menu has those words beside the keywords.
const WORDS = {
  truncate: "walls (truncate)",
  reflect: "walls (reflect)",
  periodic: "ring (periodic)",
};
// Milliseconds between the changes of a dragged slider, each of which goes into the address.
const DRAG_INTERVAL = 120;

/** A slider, and a box for typing the exact value. */
export function sliderInputs(name, label, declaration, onChange) {
  const [min, max] = declaration.slider;
  const step = declaration.slider_step;
  const stops = step ? null : STOPS[name];
  const range = stops ? { min: 0, max: stops.length - 1 } : { min, max, step };
  const slider = element("input", { type: "range", ...range });
  const box = element("input", {
    type: "number",
    min,
    max,
    step: step ?? "any",
    ariaLabel: `Exact value of ${label}`,
  });
  const onDrag = throttled(DRAG_INTERVAL, onChange);
  let draggedAt = -Infinity;

  function sliderValue() {
    return stops ? stops[slider.value] : Number(slider.value);
  }

  /** The value may be a word, such as "neutral" or "varies". */
  function show(value) {
    const newerIsOnItsWay = declaration.live && performance.now() - draggedAt < DRAG_INTERVAL;
    if (newerIsOnItsWay) return;
    const isNumber = typeof value === "number";
    box.value = isNumber ? value : "";
    box.placeholder = isNumber ? "" : (value ?? "none");
    slider.ariaValueText = value;
    if (stops) slider.value = stops.findLastIndex((stop) => stop <= value);
    else slider.value = isNumber ? value : 0;
  }

  slider.oninput = () => {
    const value = sliderValue();
    box.value = value;
    slider.ariaValueText = value;
    draggedAt = performance.now();
    if (declaration.live) onDrag(value);
  };
  // A setting that restarts the run changes only when the slider is let go.
  if (!declaration.live) slider.onchange = () => onChange(sliderValue());
  box.onchange = () => onChange(box.value);
  return { inputs: [slider, box], show };
}

/** A menu of named choices. */
export function menuInputs(name, declaration, onChange) {
  const options = declaration.choices.map((choice) => new Option(WORDS[choice] ?? choice, choice));
  const menu = element("select", {}, ...options);
  // The menu can show these, but they come from a drawing, a file or a user's own model.
  const shownOnly = name === "initial" ? ["drawn", "file"] : ["own values", "own function"];
  for (const choice of shownOnly) {
    menu.add(element("option", { hidden: true, disabled: true }, choice));
  }
  menu.onchange = () => onChange(menu.value);

  function show(value) {
    const isOwnWeight = Array.isArray(value);
    menu.value = isOwnWeight ? "own values" : value;
    menu.title = isOwnWeight ? value.join(", ") : "";
  }

  return { inputs: [menu], show };
}
