// The adhesion matrix: for each pair of types, how strongly the one is pulled towards the other.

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
    const weakest = pulled === puller ? 0 : -strongest; // A type may repel another, but not itself.
    const declaration = { ...this.#declaration, slider: [weakest, strongest] };
    const onChange = (value) => this.#onChange({ [name]: value });
    this.#entries[name] = sliderInputs("adhesion", label, declaration, onChange);
    const [slider, box] = this.#entries[name].inputs;
    slider.ariaLabel = label;
    const title = `How strongly ${pulled} is pulled towards ${puller}.`;
    return element("td", { title }, element("div", {}, box, slider));
  }
}
