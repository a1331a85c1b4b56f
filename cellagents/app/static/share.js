// Sharing a scene, and downloading its figure and data.

import { FONT, INK } from "./canvas.js";
import { element } from "./controls.js";

function download(name, blob) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

/** Both pictures side by side, at three times the screen's resolution, under a caption. */
function figureOf(views, caption) {
  const scale = 3, band = 48 * scale;
  for (const view of views) view.draw(scale);
  const [lane, history] = views.map((view) => view.canvas);
  const sheet = element("canvas", { width: lane.width + history.width, height: Math.max(lane.height, history.height) + band });
  const pen = sheet.getContext("2d");
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, sheet.width, sheet.height);
  pen.drawImage(lane, 0, band);
  pen.drawImage(history, lane.width, band);
  pen.scale(scale, scale);
  Object.assign(pen, { font: FONT, fillStyle: INK });
  caption.forEach((line, i) => pen.fillText(line, 46, 20 + 18 * i, sheet.width / scale - 60));
  for (const view of views) view.draw();
  return sheet;
}

export function connectSharing(find, player, views, address) {
  const dialog = find(".ca-share"), link = find(".ca-link"), python = find(".ca-python");
  let scene;
  find(".ca-open-share").onclick = async () => {
    const reply = await player.ask("share");
    scene = { ...reply.scene, initial: reply.start };
    link.value = reply.link ? address + reply.link : "A link cannot carry your file. The Python lines below do.";
    find(".ca-copy-link").disabled = !reply.link;
    python.value = reply.python;
    find(".ca-copied").textContent = "";
    dialog.showModal();
  };
  for (const [button, field] of [[".ca-copy-link", link], [".ca-copy-python", python]]) {
    find(button).onclick = () => {
      field.select();
      // The newer clipboard interface is missing on a classroom's plain http.
      find(".ca-copied").textContent = document.execCommand("copy") ? "Copied." : "Press Ctrl+C to copy.";
    };
  }
  find(".ca-figure").onclick = () => {
    const settings = Object.entries(scene).filter(([name]) => name !== "sketch").map(([name, value]) => `${name} ${value}`);
    const caption = [`At t = ${views[0].frame.t.toFixed(2)}: ${settings.slice(0, 6).join(", ")},`, settings.slice(6).join(", ")];
    figureOf(views, caption).toBlob((blob) => download("cellagents.png", blob));
  };
  find(".ca-data").onclick = async () => download("cellagents.zip", new Blob([(await player.ask("data")).download]));
}
