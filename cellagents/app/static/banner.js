// The strips above the pictures: for a notice, a warning or an error, and for the compiler.

export class Banner {
  #strip;
  #compiling;

  constructor(find) {
    this.#strip = find(".ca-message");
    this.#compiling = find(".ca-compiling");
    find(".ca-dismiss").onclick = () => this.say("");
  }

  /** An empty message hides the banner. */
  say(message = "", { isError = false } = {}) {
    const strip = this.#strip;
    strip.hidden = !message;
    strip.classList.toggle("ca-error", isError);
    strip.querySelector("span").textContent = message;
  }

  /** Shows how far the compiler has come, from 0 to 1. Null hides that again. */
  showCompiling(share) {
    const strip = this.#compiling;
    strip.hidden = share === null;
    if (strip.hidden) return;
    strip.querySelector("progress").value = share;
    strip.querySelector("output").textContent = `${Math.floor(100 * share)}%`;
  }
}
