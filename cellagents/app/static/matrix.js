// The adhesion matrix: for each pair of types, how strongly the one is pulled towards the other.

import { clamp } from "./arithmetic.js";
import { element } from "./elements.js";
import { sliderInputs } from "./setting_inputs.js";

export class Matrix {
  element;
  #declaration;
  #onChange;
  #entries = {}; // the inputs of each entry, by its dotted name
  #typesAsText = "";

  /** `declaration` is that of adhesion. `onChange` gets new values by their dotted names. */
  constructor(table, declaration, onChange) {
    this.element = table;
    this.#declaration = declaration;
    this.#onChange = onChange;
  }

  /** Displays the server's description of the settings. With one type there is no matrix. */
  show({ types, entries }) {
    const typesAsText = JSON.stringify(types);
    if (typesAsText !== this.#typesAsText) this.#build(types);
    this.#typesAsText = typesAsText;
    for (const [name, { show }] of Object.entries(this.#entries)) show(entries[name]);
  }

  #build(types) {
    this.#entries = {};
    this.element.hidden = types.length < 2;
    this.element.replaceChildren();
    if (this.element.hidden) return;
    const longest = Math.max(...types.map((name) => name.length));
    this.element.style.setProperty("--longest-name", `${clamp(0.72 * longest, 4.2, 8.5)}em`);
    const pullers = types.map((name) => element("th", { scope: "col", title: name }, `to ${name}`));
    const corner = element("th", { title: "The adhesion matrix" }, "Pull γ");
    this.element.append(element("tr", {}, corner, ...pullers));
    for (const pulled of types) {
      const heading = element("th", { scope: "row", title: pulled }, `of ${pulled}`);
      const cells = types.map((puller) => this.#cellFor(pulled, puller));
      this.element.append(element("tr", {}, heading, ...cells));
    }
  }

  #cellFor(pulled, puller) {
    const name = `adhesion.${pulled}.${puller}`;
    const label = `Pull of ${pulled} to ${puller}`;
    const [, strongest] = this.#declaration.slider;
    // All the sliders have one scale, so that equal pulls look equal.
    const declaration = { ...this.#declaration, slider: [-strongest, strongest] };
    const onChange = (value) => this.#onChange({ [name]: value });
    this.#entries[name] = sliderInputs("adhesion", label, declaration, onChange);
    const [slider, box] = this.#entries[name].inputs;
    slider.ariaLabel = label;
    if (pulled === puller) stopAtZero(slider);
    const title = `How strongly ${pulled} is pulled towards ${puller}.`;
    return element("td", { title }, element("div", {}, box, slider));
  }
}

/** A type may repel another, but not itself. This acts before the slider's value is sent. */
function stopAtZero(slider) {
  const stop = () => {
    slider.value = Math.max(slider.value, 0);
  };
  slider.addEventListener("input", stop, { capture: true });
}
