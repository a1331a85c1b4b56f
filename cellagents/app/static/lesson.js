// The open lesson: its words, its buttons, and the controls that it speaks of.

export class LessonCard {
  lesson = null;

  constructor(find, lessons, controls, { onChoose, onTry }) {
    Object.assign(this, { find, lessons, controls });
    const menu = find(".ca-lessons"), answer = find(".ca-answer");
    menu.append(...lessons.map(({ title }, index) => new Option(`${index + 1}. ${title}`, index)));
    menu.onchange = () => onChoose(lessons[menu.value] ?? null);
    find(".ca-try").onclick = () => onTry(this.lesson);
    find(".ca-reveal").onclick = () => {
      [answer.hidden, find(".ca-reveal").hidden] = [false, true];
      find(".ca-theory").hidden = false;
      answer.focus();
    };
  }

  /** The open lesson, if these changes are of its settings. */
  concerns(changes) {
    return Object.keys(changes).some((name) => name in (this.lesson?.change ?? {})) ? this.lesson : null;
  }

  open(lesson) {
    const { find } = this;
    if (lesson === this.lesson) return;
    this.lesson = lesson;
    find(".ca-lessons").value = lesson ? this.lessons.indexOf(lesson) : "";
    find(".ca-lesson").hidden = !lesson;
    find(".ca-about").hidden = Boolean(lesson);
    find(".ca-theory").hidden = Boolean(lesson?.answer); // it could give that away
    find(".ca-page").dataset.watch = lesson?.watch ?? "";
    this.controls.lend(Object.keys(lesson?.change ?? {}), find(".ca-lent"));
    if (!lesson) return;
    for (const part of ["notice", "question", "answer"]) {
      find(`.ca-${part}`).textContent = lesson[part];
      find(`.ca-${part}`).parentElement.hidden = !lesson[part];
    }
    find(".ca-do").hidden = !(Object.keys(lesson.change).length || lesson.restart || lesson.restart_pde || lesson.compare);
    [find(".ca-answer").hidden, find(".ca-reveal").hidden] = [true, false];
  }
}
