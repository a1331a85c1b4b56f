// Small tools for the page's elements and events.

const TAKES_TEXT = 'dialog, textarea, input[type="text"]';
const PRESSED_BY_SPACE = 'button:not(.ca-play, .ca-pause), select, summary, input[type="checkbox"]';

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Whether a key that is pressed there is meant as text. The document itself has no `closest`. */
export function takesText(target) {
  return Boolean(target.closest?.(TAKES_TEXT));
}

export function prefersStillness() {
  return matchMedia("(prefers-reduced-motion: reduce)").matches;
}

/** Lights up either the Play button or the Pause button. */
export function showPlaying(find, isPlaying) {
  find(".ca-play").ariaPressed = isPlaying;
  find(".ca-pause").ariaPressed = !isPlaying;
}

/** A function that calls `act` at once, and then at most so often. The last call is never lost. */
export function throttled(milliseconds, act) {
  let isResting = false;
  let waitingArguments = null;

  function actIfWaiting() {
    const values = waitingArguments;
    waitingArguments = null;
    isResting = values !== null;
    if (values === null) return;
    setTimeout(actIfWaiting, milliseconds);
    act(...values);
  }

  return (...values) => {
    waitingArguments = values;
    if (!isResting) actIfWaiting();
  };
}

/**
 * Makes the space bar call `toggle` within `scope`, until `signal` aborts. It still types in a
 * text, and still presses a control that was reached with the keyboard and not with the pointer.
 */
export function connectSpaceBar(scope, toggle, signal) {
  let clicked = null;

  // The target may be the document itself, which has neither `closest` nor `matches`.
  function onPointerDown({ target }) {
    clicked = target.closest?.("button, select, summary, input");
  }

  function onChange({ target }) {
    if (target.matches("select")) clicked = target;
  }

  function onKey(event) {
    const { target } = event;
    if (event.key === "Tab") clicked = null;
    if (event.key !== " " || event.ctrlKey || event.metaKey || event.altKey) return;
    if (takesText(target)) return;
    if (target !== clicked && target.matches?.(PRESSED_BY_SPACE)) return;
    event.preventDefault();
    if (event.type === "keydown" && !event.repeat) toggle();
  }

  scope.addEventListener("pointerdown", onPointerDown, { signal });
  scope.addEventListener("change", onChange, { signal });
  scope.addEventListener("keydown", onKey, { signal });
  scope.addEventListener("keyup", onKey, { signal });
}
