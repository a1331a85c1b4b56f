// The slider that drags through a run, with the run's changes marked on it.

import { element } from "./elements.js";

const LETTER_WIDTH = 0.5; // roughly, as a share of the height of the row of marks
const LABEL_PADDING = 12; // pixels

export class TimeSlider {
  #slider;
  #markRow;
  #isHeld = false;
  #builtMarks = "";

  /** `onSeek` gets the time that the slider is moved to. */
  constructor(find, onSeek) {
    const slider = find(".ca-timeline input");
    this.#slider = slider;
    this.#markRow = find(".ca-marks");
    slider.oninput = () => onSeek(Number(slider.value));
    slider.onpointerdown = () => {
      this.#isHeld = true;
    };
    for (const letGo of ["pointerup", "pointercancel", "blur"]) {
      slider.addEventListener(letGo, () => {
        this.#isHeld = false;
      });
    }
  }

  /** Shows the time t of a run from `start` to `end`. `marks` are those of a frame. */
  show(t, start, end, marks) {
    const slider = this.#slider;
    slider.min = start;
    slider.max = end;
    if (!this.#isHeld) slider.value = t;
    slider.ariaValueText = `t = ${t.toFixed(2)}`;

    const reached = marks.filter(([firstChange]) => firstChange <= end);
    this.#buildMarks(reached);
    if (reached.length > 0) this.#placeMarks(reached, start, end);
  }

  #buildMarks(marks) {
    const marksAsText = JSON.stringify(marks);
    if (marksAsText === this.#builtMarks) return;
    this.#builtMarks = marksAsText;
    const elements = marks.map(([, t, words]) =>
      element("span", { title: `t = ${t.toFixed(2)}: ${words}` }, element("i", {}, words)),
    );
    this.#markRow.replaceChildren(...elements);
  }

  /** Places and widths here are shares of the slider's width. */
  #placeMarks(marks, start, end) {
    const sliderWidth = this.#markRow.clientWidth;
    const letterWidth = LETTER_WIDTH * this.#markRow.clientHeight;
    let freeFrom = 0;
    marks.forEach(([, t, words], index) => {
      const mark = this.#markRow.children[index];
      const place = end > start ? (Math.min(t, end) - start) / (end - start) : 0;
      mark.style.left = `${100 * place}%`;

      // The words go to the right of the mark, or to its left near the end, or are hidden.
      const pixels = letterWidth * words.length + LABEL_PADDING;
      const goesLeft = place + pixels / sliderWidth > 1 && place > 0.5;
      const width = Math.min(pixels / sliderWidth, goesLeft ? place : 1 - place);
      mark.firstChild.style.maxWidth = `${Math.round(width * sliderWidth)}px`;
      const left = goesLeft ? place - width : place;
      if (left < freeFrom) {
        mark.className = "ca-crowded";
      } else {
        mark.className = goesLeft ? "ca-leftward" : "";
        freeFrom = left + width;
      }
    });
  }
}
