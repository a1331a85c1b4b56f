// The entry point for one picture inside Mesa's dashboard.

import { element } from "./elements.js";
import { unpack } from "./frames.js";
import { HistoryView } from "./history.js";
import { LaneView } from "./lane.js";
import { Stage } from "./stage.js";

const KINDS = {
  lane: { ViewClass: LaneView, description: "Cells, density, drift and saturation" },
  history: { ViewClass: HistoryView, description: "Trajectories and W1" },
};

export default {
  /** `model` is the browser's side of `Picture` in widgets.py. */
  render({ model, el }) {
    const kind = model.get("kind");
    const { ViewClass, description } = KINDS[kind];
    const canvas = el.appendChild(element("canvas", { className: `cellagents-${kind}` }));
    canvas.style.cssText = "display: block; width: 100%; height: 380px; font-size: 14px";
    canvas.setAttribute("role", "img");
    canvas.setAttribute("aria-label", description);
    const stage = new Stage();
    const view = new ViewClass(canvas, model.get("colours"), stage);

    function update() {
      const { header, arrays } = model.get("frame");
      stage.show(unpack(header, arrays));
      view.shown = ViewClass.PICTURES.filter((name) => stage.has(name));
      view.draw();
    }

    model.on("change:frame", update);
    update();
    return () => view.close();
  },
};
