// The words that go with the pictures: the clock, the opening sentence, and the notes on the scene.

import { introduction } from "./introduction.js";

/**
 * `theory` is a `Verdict` of theory.py, or null if there is none to show. The clock has fewer
 * decimals for a user's model with a larger `timeScale`, and more for a scene that is so stiff
 * that it advances very slowly.
 */
export function showSceneWords(find, frame, theory, timeScale) {
  const decimals = frame.is_slow ? 4 : Math.max(2 - Math.round(Math.log10(timeScale)), 0);
  setText(find(".model-time"), `t = ${frame.t.toFixed(decimals)}`);
  setText(find(".ca-intro"), introduction(frame));
  find(".ca-crosses").hidden = !frame.saturates || Boolean(frame.types);

  // That small ripples fade says nothing of cells that are far from an even spread.
  const applies = theory && !(theory.stable && frame.uneven);
  find(".ca-theory").hidden = !applies;
  setText(find(".ca-theory"), applies ? theory.text : "");
}

/** Setting a text that is there already would still make the browser lay the page out anew. */
function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}
