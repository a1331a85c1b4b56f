// The entry point for the widget: the app itself, or the replay of a recorded run.

import { App } from "./app.js";
import { element } from "./elements.js";
import { replay } from "./playback.js";

export default {
  /** `model` is the browser's side of `Overlay` in widgets.py. */
  async render({ model, el }) {
    const { kind, markup, run, colours } = model.get("configuration");
    const root = el.appendChild(element("div", { className: "ca", innerHTML: markup }));
    root.classList.toggle("ca-standalone", model.get("standalone"));
    // In a notebook, a click in the widget gives it the keys, and JupyterLab leaves them alone.
    root.tabIndex = -1;
    root.dataset.lmSuppressShortcuts = true;

    let page;
    if (kind === "run") page = await replay(root, run, colours, { isHandout: false });
    else page = new App(model, root);
    return () => page.close();
  },
};
