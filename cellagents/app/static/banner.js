// The strip above the pictures that shows a notice, a warning or an error.

export class Banner {
  #strip;

  constructor(find) {
    this.#strip = find(".ca-message");
    find(".ca-dismiss").onclick = () => this.say("");
  }

  /** An empty message hides the banner. */
  say(message = "", { isError = false } = {}) {
    const strip = this.#strip;
    strip.hidden = !message;
    strip.classList.toggle("ca-error", isError);
    strip.querySelector("span").textContent = message;
    if (isError) strip.scrollIntoView({ block: "nearest" });
  }
}
