// The lessons: the way from one to the next, and the open one's words, buttons and controls.
// lessons.py lists what a lesson holds.

import { Answer } from "./answer.js";
import { elementsOf } from "./rich_text.js";

export class LessonCard {
  lesson = null;
  #find;
  #lessons;
  #controls;
  #answer;
  #onLink;

  /**
   * The callbacks are:
   *   onChoose(lesson), with the lesson that the visitor asks for, or null for none;
   *   onTry(lesson), with the open one;
   *   onLink(query), for a link in a lesson's words that leads to another scene;
   *   onReveal(), once the answer is shown.
   */
  constructor(find, lessons, controls, { onChoose, onTry, onLink, onReveal }) {
    this.#find = find;
    this.#lessons = lessons;
    this.#controls = controls;
    this.#onLink = onLink;
    this.#answer = new Answer(find, onReveal);
    const menu = find(".ca-lessons");
    menu.append(...lessons.map(({ title }, index) => new Option(`${index + 1}. ${title}`, index)));
    menu.onchange = () => onChoose(lessons[menu.value] ?? null);
    find(".ca-first-lesson").onclick = () => {
      onChoose(lessons[0]);
      find(".ca-play").focus(); // The button that had the focus is gone.
    };
    find(".ca-previous").onclick = () => onChoose(lessons[this.#index - 1]);
    find(".ca-next").onclick = () => onChoose(lessons[this.#index + 1]);
    find(".ca-try").onclick = () => onTry(this.lesson);
    this.#showPlaceInCourse();
  }

  get holdsBackAnswer() {
    return this.#answer.isHeldBack;
  }

  /** The further picture that the open lesson speaks of, or null. */
  get watchedPicture() {
    const isAlwaysShown = ["cells", "density"].includes(this.lesson?.watch);
    return this.lesson && !isAlwaysShown ? this.lesson.watch : null;
  }

  /** That of the open lesson, or -1. */
  get #index() {
    return this.#lessons.indexOf(this.lesson);
  }

  /** Whether the open lesson is about any of these changed settings. */
  concerns(changes) {
    if (!this.lesson) return false;
    return Object.keys(changes).some((name) => name in this.lesson.change);
  }

  /** Shows this lesson, or none if it is null. */
  open(lesson) {
    if (lesson === this.lesson) return;
    this.lesson = lesson;
    const find = this.#find;
    find(".ca-page").classList.toggle("ca-in-lesson", Boolean(lesson));
    find(".ca-lesson").hidden = !lesson;
    find(".ca-intro").hidden = Boolean(lesson);
    this.#showPlaceInCourse();
    this.#controls.lendToLesson(lesson ? Object.keys(lesson.change) : null);
    this.#answer.hold(elementsOf(lesson?.answer ?? [], this.#onLink));
    if (lesson) this.#fillIn(lesson);
    find(".ca-side").scrollTop = 0;
  }

  #showPlaceInCourse() {
    const find = this.#find;
    const index = this.#index;
    const count = this.#lessons.length;
    const isOpen = index >= 0;
    find(".ca-lessons").value = isOpen ? index : "";
    const place = isOpen ? `Lesson ${index + 1} of ${count}` : "All lessons";
    find(".ca-lesson-menu span").textContent = place;
    find(".ca-first-lesson").hidden = isOpen;
    find(".ca-first-lesson").title = this.#lessons[0]?.title ?? "";
    find(".ca-previous").hidden = !isOpen;
    find(".ca-previous").disabled = index === 0;
    find(".ca-next").hidden = !isOpen;
    find(".ca-next").disabled = index === count - 1;
  }

  #fillIn(lesson) {
    const find = this.#find;
    find(".ca-title").textContent = lesson.title;
    for (const part of ["notice", "question"]) {
      const paragraph = find(`.ca-${part}`);
      paragraph.replaceChildren(...elementsOf(lesson[part], this.#onLink));
      paragraph.parentElement.hidden = lesson[part].length === 0;
    }
    const hasChange = Object.keys(lesson.change).length > 0;
    const hasSomethingToTry = hasChange || lesson.restart || lesson.restart_pde || lesson.compare;
    find(".ca-try").hidden = !hasSomethingToTry;
  }
}
