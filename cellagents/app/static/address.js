// The browser's address, which follows the run. A new scene is a new entry for the Back button.
//
// A page's state is { link, lesson, view }: the server's link to the run, the name of the open
// lesson, and how the run is shown. The keys of that view are those of `View` in links.py, and a
// value is null if the address need not say it.

import { throttled } from "./elements.js";

const WRITE_INTERVAL = 150; // milliseconds
const SAME_GESTURE = 700; // Changes within so many milliseconds share one entry.
const STORAGE_KEY = "cellagents";

/** The part of the address, from its question mark on, that describes this state. */
export function queryOf(state) {
  const said = Object.entries(state.view).filter(([, value]) => value !== null);
  return scenePartOf(state) + said.map(([name, value]) => `&${name}=${value}`).join("");
}

function scenePartOf({ link, lesson }) {
  return lesson ? `${link}&lesson=${encodeURIComponent(lesson)}` : link;
}

/** Whether it worked. A sandboxed frame may not change its address, and a browser may ration it. */
function setAddress(query, needsNewEntry) {
  try {
    if (needsNewEntry) history.pushState(history.state, "", location.pathname + query);
    else history.replaceState(history.state, "", location.pathname + query);
    return true;
  } catch {
    return false;
  }
}

export class Address {
  #settledState;
  #isOurs;
  #written = null; // the state that the address stands for, or null while one is being opened
  #sceneChangedAt = -Infinity;
  #writeSoon = throttled(WRITE_INTERVAL, () => this.write());

  /**
   * `settledState` gives the page's state, or null while a change is still on its way.
   * `isOurs` is false in a notebook, whose address must be left alone.
   */
  constructor(settledState, isOurs) {
    this.#settledState = settledState;
    this.#isOurs = isOurs;
  }

  /** Brings the address up to date, soon. */
  follow() {
    if (this.#isOurs) this.#writeSoon();
  }

  /** Leaves the address alone until `resume`. */
  suspend() {
    this.#written = null;
  }

  /** Takes the address as it stands to mean this state, so it stays as the visitor typed it. */
  resume(state) {
    this.#written = state;
    this.#sceneChangedAt = -Infinity;
  }

  write() {
    if (this.#written === null) return;
    const state = this.#settledState();
    if (state === null || queryOf(state) === queryOf(this.#written)) return;

    let needsNewEntry = false;
    if (scenePartOf(state) !== scenePartOf(this.#written)) {
      const now = performance.now();
      needsNewEntry = now - this.#sceneChangedAt > SAME_GESTURE;
      this.#sceneChangedAt = now;
    }
    if (setAddress(queryOf(state), needsNewEntry)) this.#written = state;
  }

  /** Makes a new entry for a link that is about to be opened. */
  push(query) {
    if (this.#isOurs) setAddress(query, true);
  }

  /** The address has no time while the run plays, so the tab's storage keeps it for a reload. */
  storeTime(t) {
    sessionStorage.setItem(STORAGE_KEY, JSON.stringify([location.href, t]));
  }

  /** The stored time, if the visitor has come back to that address by a reload or by Back. */
  takeStoredTime() {
    if (!this.#isOurs) return null;
    const [address, t] = JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? "[]");
    sessionStorage.removeItem(STORAGE_KEY);
    const [navigation] = performance.getEntriesByType("navigation");
    const isFreshVisit = navigation?.type === "navigate";
    return address === location.href && !isFreshVisit ? t : null;
  }
}
