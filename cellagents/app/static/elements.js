// Small tools for the page itself.

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Calls `act` at once, and then at most so often; the last call is never lost. */
export function throttled(milliseconds, act) {
  let timer = null, waiting = null;
  const fire = () => {
    timer = waiting && setTimeout(fire, milliseconds);
    const values = waiting;
    waiting = null;
    if (values) act(...values);
  };
  return (...values) => {
    waiting = values;
    if (!timer) fire();
  };
}

/** Space calls `toggle`, except where it types, or presses a control that was reached with the keyboard. */
export function connectSpace(scope, toggle, signal) {
  let clicked = null;
  scope.addEventListener("pointerdown", ({ target }) => (clicked = target.closest?.("button, select, summary, input")), { signal });
  scope.addEventListener("change", ({ target }) => target.matches("select") && (clicked = target), { signal });
  const listen = (event) => {
    const { target } = event;
    if (event.key === "Tab") clicked = null;
    if (event.key !== " " || event.ctrlKey || event.metaKey || event.altKey) return;
    if (target.closest?.('dialog, textarea, input[type="text"]')) return;
    if (target !== clicked && target.matches?.('button:not(.ca-play, .ca-pause), select, summary, input[type="checkbox"]')) return;
    event.preventDefault();
    if (event.type === "keydown" && !event.repeat) toggle();
  };
  for (const type of ["keydown", "keyup"]) scope.addEventListener(type, listen, { signal });
}
