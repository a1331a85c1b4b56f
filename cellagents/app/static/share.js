// Sharing a scene, and downloading its figure and data.

import { FONT, INK } from "./canvas.js";
import { element } from "./elements.js";
import { packFrames } from "./packing.js";

function download(name, blob) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

/** Both pictures side by side, at three times the screen's resolution, under a caption. */
function figureOf(views, caption) {
  const scale = 3, band = (12 + 18 * caption.length) * scale;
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

/** A page that plays the frames seen so far. */
async function handoutOf({ player, history, card, comparison, find }) {
  const { page, settings } = await player.ask("handout"), { lesson } = card, { frame, recording } = history;
  const words = [lesson?.notice, lesson?.question, settings].filter(Boolean), shared = { marks: frame.marks };
  const ghost = comparison.ghost && (await packFrames(comparison.ghost.recording.frames));
  if (ghost) words.push(`Dashed. ${find(".ca-ghost span").textContent}`);
  const run = { title: lesson?.title, words, shared, ghost, ...(await packFrames(recording.copy(frame).frames)) };
  return new Blob([page.replace("null /* the run */", () => JSON.stringify(run).replaceAll("<", "\\u003c"))], { type: "text/html" });
}

export function connectSharing(app, site) {
  const { find, player, views } = app, dialog = find(".ca-share"), link = find(".ca-link"), python = find(".ca-python");
  let scene;
  find(".ca-open-share").onclick = async () => {
    const reply = await player.ask("share"), described = app.describe();
    scene = { ...reply.scene, initial: reply.start };
    link.value = site + app.address.parts({ ...described, t: described.t || null })[1];
    if (reply.lacks === "file") link.value = "A link cannot carry your file. The Python lines and the page do.";
    find(".ca-copy-link").disabled = reply.lacks === "file";
    python.value = reply.python;
    find(".ca-copied").textContent = reply.lacks === "changes" ? "There are too many changes for a link, so it starts with the present settings." : "";
    dialog.showModal();
  };
  find(".ca-save-page").onclick = async () => download("cellagents.html", await handoutOf(app));
  for (const [button, field] of [[".ca-copy-link", link], [".ca-copy-python", python]]) {
    find(button).onclick = () => {
      field.select();
      // The newer clipboard interface is missing on a classroom's plain http.
      find(".ca-copied").textContent = document.execCommand("copy") ? "Copied." : "Press Ctrl+C to copy.";
    };
  }
  find(".ca-figure").onclick = () => {
    const { declared } = app.configuration, isUsed = (name, value) => !declared[name]?.optional || value !== declared[name].default;
    const settings = Object.entries(scene).filter(([name, value]) => !["sketch", "types"].includes(name) && isUsed(name, value)).map(([name, value]) => `${name} ${value}`);
    const caption = [`At t = ${views[0].frame.t.toFixed(2)}: ${settings.slice(0, 6).join(", ")}`];
    for (let first = 6; first < settings.length; first += 7) caption.push(settings.slice(first, first + 7).join(", "));
    if (app.comparison.ghost) caption.push(`Dashed. ${find(".ca-ghost span").textContent}`);
    figureOf(views, caption).toBlob((blob) => download("cellagents.png", blob));
  };
  find(".ca-data").onclick = async () => download("cellagents.zip", new Blob([(await player.ask("data")).download]));
}
