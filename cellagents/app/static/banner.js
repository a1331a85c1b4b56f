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

  /** Shows or hides the notice that the server is compiling. */
  showCompiling(isCompiling) {
    this.#compiling.hidden = !isCompiling;
  }
}
