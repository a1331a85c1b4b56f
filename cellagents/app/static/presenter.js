// The presenter's view, in which the words and the pictures are large enough for a lecture room.

import { takesText } from "./elements.js";

export class Presenter {
  isOn = false;
  #root;
  #button;
  #isStandalone;
  #onSwitch;

  /** The key P works within `keyScope`, until `signal` aborts. `onSwitch` follows each use. */
  constructor(root, keyScope, signal, onSwitch) {
    this.#root = root;
    this.#isStandalone = keyScope === document;
    this.#onSwitch = onSwitch;
    this.#button = root.querySelector(".ca-present");
    this.#button.onclick = () => this.switchTo(!this.isOn);
    keyScope.addEventListener("keydown", (event) => this.#onKey(event), { signal });
    root.addEventListener("fullscreenchange", () => {
      if (!document.fullscreenElement) this.switchTo(false);
    });
  }

  /** Takes the view from an address. */
  show(isOn) {
    this.isOn = isOn;
    this.#root.classList.toggle("ca-presenting", isOn);
    this.#button.ariaPressed = isOn;
  }

  /** Takes the visitor's wish. */
  switchTo(isOn) {
    if (isOn === this.isOn) return;
    this.show(isOn);
    if (!this.#isStandalone) this.#fillScreen(isOn);
    this.#onSwitch();
  }

  /** A notebook's cell is too small to present in. If the browser refuses, it has to do. */
  #fillScreen(isOn) {
    if (isOn) this.#root.requestFullscreen?.().catch(() => {});
    else if (document.fullscreenElement) document.exitFullscreen();
  }

  #onKey(event) {
    const isPlainP = event.key?.toLowerCase() === "p" && !(event.ctrlKey || event.metaKey);
    if (!isPlainP || event.altKey || event.repeat || takesText(event.target)) return;
    event.preventDefault();
    this.switchTo(!this.isOn);
  }
}
