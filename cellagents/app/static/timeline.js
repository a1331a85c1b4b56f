// The slider that drags through a run, with its changes marked on it.

import { element } from "./elements.js";

export class Timeline {
  held = false;
  drawn = "";

  /** `onSeek` gets the time that the slider is moved to. */
  constructor(find, onSeek) {
    const slider = (this.slider = find(".ca-timeline input"));
    this.marks = find(".ca-marks");
    slider.oninput = () => onSeek(Number(slider.value));
    slider.onpointerdown = () => (this.held = true);
    slider.onpointerup = slider.onpointercancel = slider.onblur = () => (this.held = false);
  }

  show(t, start, end, marks) {
    const { slider } = this, seen = marks.filter(([from]) => from <= end);
    [slider.min, slider.max] = [start, end];
    if (!this.held) slider.value = t;
    slider.ariaValueText = `t = ${t.toFixed(2)}`;
    const drawn = JSON.stringify(seen);
    if (drawn !== this.drawn) {
      this.drawn = drawn;
      this.marks.replaceChildren(...seen.map(([, at, words]) => element("span", { title: `t = ${at.toFixed(2)}: ${words}` }, element("i", {}, words))));
    }
    const width = seen.length && slider.clientWidth;
    let free = 0; // the share of the slider from which there is room for words
    seen.forEach(([, at, words], index) => {
      const mark = this.marks.children[index], share = (Math.min(at, end) - start) / (end - start || 1);
      const room = Math.min((6.5 * words.length + 12) / width, 0.4), left = share + room > 1 ? share - room : share;
      mark.style.left = `${100 * share}%`;
      mark.className = left < free ? "ca-crowded" : left < share ? "ca-leftward" : "";
      if (left >= free) free = left + room;
    });
  }
}
