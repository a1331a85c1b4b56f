// The entry point for one picture inside Mesa's dashboard.

import { unpack } from "./canvas.js";
import { HistoryView } from "./history.js";
import { LaneView } from "./lane.js";

export default {
  render({ model, el }) {
    const canvas = el.appendChild(document.createElement("canvas")), lane = model.get("kind") === "lane";
    canvas.className = `cellagents-${model.get("kind")}`;
    canvas.style.cssText = "display: block; width: 100%; height: 380px";
    canvas.setAttribute("role", "img");
    canvas.setAttribute("aria-label", lane ? "Cells, density, drift and saturation" : "Trajectories and W1");
    const view = new (lane ? LaneView : HistoryView)(canvas, model.get("colours"));
    const update = () => {
      const { header, arrays } = model.get("frame");
      view.show(unpack(header, arrays));
      view.draw();
    };
    model.on("change:frame", update);
    update();
    return () => view.observer.disconnect();
  },
};
