// The browser's address, which follows the scene. A new scene is a new entry for the Back button.

import { throttled } from "./elements.js";

const SAME_GESTURE = 700; // milliseconds within which changes share one entry

export class Address {
  written = null; // the scene's part of the address, and all of it
  changedAt = -Infinity;

  /** `describe` gives the server's link, the lesson, the speed and the paused time, or null while they are unsettled. */
  constructor(describe, isOurs) {
    Object.assign(this, { describe, isOurs });
    this.follow = isOurs ? throttled(150, () => this.write()) : () => {};
  }

  parts({ link, lesson, speed, t }) {
    const scene = link + (lesson ? `&lesson=${encodeURIComponent(lesson)}` : "");
    return [scene, scene + (speed === null ? "" : `&speed=${speed}`) + (t === null ? "" : `&t=${t}`)];
  }

  /** The address as it stands is the scene's, so it stays as the visitor typed it. */
  accept(described) {
    [this.written, this.changedAt] = [this.parts(described), -Infinity];
  }

  /** The address has no time while the run plays, so a reload learns it from the tab's own storage. */
  leaveAt(t) {
    sessionStorage.setItem("cellagents", JSON.stringify([location.href, t]));
  }

  timeOnLeaving() {
    const [address, t] = this.isOurs ? JSON.parse(sessionStorage.getItem("cellagents") ?? "[]") : [];
    if (this.isOurs) sessionStorage.removeItem("cellagents");
    return address === location.href && performance.getEntriesByType("navigation")[0]?.type !== "navigate" ? t : null;
  }

  write() {
    const described = this.written && this.describe();
    if (!described) return;
    const [scene, whole] = this.parts(described), now = performance.now();
    if (whole === this.written[1]) return;
    const isNew = scene !== this.written[0] && now - this.changedAt > SAME_GESTURE;
    if (scene !== this.written[0]) this.changedAt = now;
    try {
      history[isNew ? "pushState" : "replaceState"](history.state, "", location.pathname + whole);
      this.written = [scene, whole];
    } catch {
      // A sandboxed frame may not change its address, and a browser may ration changes.
    }
  }
}
