// The Equations dialog. equations.py writes it anew for the scene each time that it is opened.

import { element } from "./elements.js";
import { elementsOf } from "./rich_text.js";

export function connectEquations(find, player) {
  find(".ca-open-equations").onclick = async () => {
    const { equations, values, frame, error } = await player.ask("equations");
    find(".ca-equations .ca-values").textContent = error ?? values;
    find(".ca-own-law").hidden = !frame.ownLaw;
    find(".ca-law").replaceChildren(...(equations ?? []).map(sectionOf));
    find(".ca-equations").showModal();
  };
}

function sectionOf({ heading, paragraphs }) {
  const texts = paragraphs.map((nodes) => element("p", {}, ...elementsOf(nodes)));
  return element("section", {}, element("h3", {}, heading), ...texts);
}
