// Text with formulas and links in it. rich_text.py has read and checked it, and sends its nodes:
// each is a string, or { tag, attributes, children }. No HTML is parsed here.

import { element } from "./elements.js";

const MATHML = "http://www.w3.org/1998/Math/MathML";
const SMALLEST_SHARE = 0.5; // of a formula's usual size. One that is still too wide scrolls.

/**
 * The elements and strings for a list of nodes. `openScene` gets the query of a link to another
 * scene of the app. Without it, such a link is only its words.
 */
export function elementsOf(nodes, openScene = null) {
  return nodes.map((node) => {
    if (typeof node === "string") return node;
    const children = elementsOf(node.children, openScene);
    if (node.tag === "a") return link(node.attributes.href, children, openScene);
    const part = document.createElementNS(MATHML, node.tag);
    for (const [name, value] of Object.entries(node.attributes)) part.setAttribute(name, value);
    part.append(...children);
    return node.attributes.display === "block" ? fitted(part) : part;
  });
}

/** A formula cannot break across lines, so one on a line of its own shrinks to the room it has. */
function fitted(formula) {
  const line = element("span", { className: "ca-formula" }, formula);
  let fittedWidth = 0;
  function fit() {
    if (line.clientWidth === fittedWidth) return;
    fittedWidth = line.clientWidth;
    formula.style.fontSize = "";
    const share = fittedWidth / formula.getBoundingClientRect().width;
    if (share < 1) formula.style.fontSize = `${Math.max(0.97 * share, SMALLEST_SHARE)}em`;
  }
  // Changing a size while sizes are being reported would count as an error, so it waits.
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(line);
  return line;
}

function link(href, words, openScene) {
  if (!href.startsWith("?")) {
    return element("a", { href, target: "_blank", rel: "noopener noreferrer" }, ...words);
  }
  if (!openScene) return element("span", {}, ...words);
  const onclick = (event) => {
    event.preventDefault();
    event.stopPropagation(); // A notebook would follow the link itself.
    openScene(href);
  };
  return element("a", { href, onclick }, ...words);
}
