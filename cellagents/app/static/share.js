// The Share dialog: a run's link and Python lines, and downloads of its page, figure and data.

import { compressFrames } from "./compression.js";
import { element } from "./elements.js";
import { HistoryView } from "./history.js";
import { LaneView } from "./lane.js";
import { FONT, INK, WHITE } from "./palette.js";
import { LEFT_MARGIN } from "./panel.js";
import { symbolOf } from "./setting_names.js";

const RUN_PLACEHOLDER = "null /* the run */"; // in handout.html
const DOWNLOAD_PATIENCE = 10000; // milliseconds for the browser to begin saving a file
const FIGURE_SCALE = 3; // pixels of the figure for each CSS pixel
const FIGURE_HEIGHT = 540;
const LANE_WIDTH = 660;
const HISTORY_WIDTH = 380;
const CAPTION_LINE_HEIGHT = 18;
const SETTINGS_PER_LINE = 9;
const NO_LINK_FOR_FILE = "A link cannot carry your file. The Python lines and the page do.";
const TOO_MANY_CHANGES =
  "There are too many changes for a link, so it starts with the present settings.";
const WITHOUT_LESSON =
  "This run has other settings than the lesson speaks of, so the page leaves the lesson out.";

/** `parts` are those of the app that are shared from. Its `linkToShare()` may give null. */
export function connectSharing(find, parts) {
  const { player } = parts;
  let scene = null; // as it was when the dialog opened

  find(".ca-open-share").onclick = async () => {
    const reply = await player.ask("share");
    scene = { ...reply.scene, initial: reply.start };
    const link = parts.linkToShare();
    const beganFromFile = reply.lacks === "file";
    find(".ca-link").value = beganFromFile ? NO_LINK_FOR_FILE : (link ?? "");
    find(".ca-about-link").hidden = beganFromFile;
    find(".ca-copy-link").disabled = beganFromFile;
    find(".ca-python").value = reply.python ?? "";
    find(".ca-copied").textContent = link && reply.lacks === "changes" ? TOO_MANY_CHANGES : "";
    find(".ca-share").showModal();
  };
  find(".ca-copy-link").onclick = () => copy(find(".ca-link"), find(".ca-copied"));
  find(".ca-copy-python").onclick = () => copy(find(".ca-python"), find(".ca-copied"));
  find(".ca-save-page").onclick = async () => {
    const { lesson } = parts.lessonCard;
    const reply = await player.ask("handout", lesson?.name);
    find(".ca-copied").textContent = lesson && !reply.lesson ? WITHOUT_LESSON : "";
    download("cellagents.html", await handout(reply, parts));
  };
  find(".ca-figure").onclick = () => {
    const sheet = figure(parts, captionLines(scene, parts));
    sheet.toBlob((blob) => download("cellagents.png", blob));
  };
  find(".ca-data").onclick = async () => {
    const reply = await player.ask("data");
    if (reply.error) find(".ca-copied").textContent = reply.error;
    else download("cellagents.zip", new Blob([reply.download]));
  };
}

function copy(field, status) {
  field.select();
  // The newer clipboard interface is missing on a classroom's plain http.
  status.textContent = document.execCommand("copy") ? "Copied." : "Press Ctrl+C to copy.";
}

function download(name, blob) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_PATIENCE);
}

/** A page that plays the frames seen so far. The server has sent the empty page and its words. */
async function handout({ page, settings, lesson }, { pictures, comparison }) {
  const { frame, recording, ghost } = pictures.stage;
  const run = {
    title: lesson?.title,
    lesson,
    settings,
    picture: pictures.further,
    shared: { marks: frame.marks },
  };
  if (ghost) run.ghost = { ...(await compressFrames(ghost.frames)), label: comparison.label };
  const { headers, data } = await compressFrames(recording.copyWith(frame).frames);
  // The JSON stands inside a script element, which a closing tag in a lesson's words would end.
  const json = JSON.stringify({ ...run, headers, data }).replaceAll("<", "\\u003c");
  // Given as a function, the replacement is taken literally, even if it holds "$&".
  return new Blob([page.replace(RUN_PLACEHOLDER, () => json)], { type: "text/html" });
}

/** The time and the settings. Optional settings are named only when off their default. */
function captionLines(scene, { pictures, comparison, declared }) {
  const { frame, ghost } = pictures.stage;
  const settings = [];
  for (const [name, value] of Object.entries(scene)) {
    const isAtDefault = declared[name]?.optional && value === declared[name].default;
    const isUnused = isAtDefault || value === undefined;
    if (isUnused || name === "sketch" || name === "types") continue;
    const symbol = symbolOf(name, declared);
    settings.push(typeof value === "number" ? `${symbol} = ${value}` : `${symbol} ${value}`);
  }
  // The time takes the room of one setting.
  const onFirstLine = settings.splice(0, SETTINGS_PER_LINE - 1);
  const lines = [`At t = ${frame.t.toFixed(2)}: ${onFirstLine.join(", ")}`];
  while (settings.length > 0) lines.push(settings.splice(0, SETTINGS_PER_LINE).join(", "));
  if (ghost) lines.push(comparison.caption);
  return lines;
}

/** A canvas with every picture that has something to show, whatever is on screen. */
function figure({ pictures, colours }, caption) {
  const lane = drawApart(LaneView, LANE_WIDTH, pictures.stage, colours);
  const history = drawApart(HistoryView, HISTORY_WIDTH, pictures.stage, colours);
  const captionHeight = (12 + CAPTION_LINE_HEIGHT * caption.length) * FIGURE_SCALE;
  const sheet = element("canvas", {
    width: lane.width + history.width,
    height: lane.height + captionHeight,
  });
  const pen = sheet.getContext("2d");
  pen.fillStyle = WHITE;
  pen.fillRect(0, 0, sheet.width, sheet.height);
  pen.drawImage(lane, 0, captionHeight);
  pen.drawImage(history, lane.width, captionHeight);

  pen.scale(FIGURE_SCALE, FIGURE_SCALE);
  pen.font = FONT;
  pen.fillStyle = INK;
  const maxWidth = sheet.width / FIGURE_SCALE - 60;
  caption.forEach((line, i) => {
    pen.fillText(line, LEFT_MARGIN, 20 + CAPTION_LINE_HEIGHT * i, maxWidth);
  });
  return sheet;
}

/** One view of the stage, on a canvas of its own. */
function drawApart(ViewClass, width, stage, colours) {
  const view = new ViewClass(element("canvas"), colours, stage);
  view.shown = ViewClass.PICTURES.filter((name) => stage.has(name));
  view.drawAtSize(width, FIGURE_HEIGHT, FIGURE_SCALE);
  view.close();
  return view.canvas;
}
