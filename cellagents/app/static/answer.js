// A lesson's answer, which stays behind a button until it is asked for.

export class Answer {
  isHeldBack = false;
  #find;

  constructor(find, onReveal = () => {}) {
    this.#find = find;
    find(".ca-reveal").onclick = () => {
      this.#show({ isHeldBack: false, isShown: true });
      onReveal();
      find(".ca-answer").focus({ preventScroll: true });
      find(".ca-solution").scrollIntoView({ block: "nearest" });
    };
  }

  /** Puts these elements behind the button. With none, there is no button. */
  hold(elements) {
    this.#find(".ca-answer").replaceChildren(...elements);
    this.#show({ isHeldBack: elements.length > 0, isShown: false });
  }

  #show({ isHeldBack, isShown }) {
    this.isHeldBack = isHeldBack;
    this.#find(".ca-reveal").hidden = !isHeldBack;
    this.#find(".ca-solution").hidden = !isShown;
  }
}
