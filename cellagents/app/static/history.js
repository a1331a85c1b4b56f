// The run so far: trajectories over the PDE's space-time picture, and W1.

import { GHOST, INK, Panel, View, greatest, labelled, roundTicks, short, total } from "./canvas.js";
import { Recording } from "./recording.js";

const TRACKS = 50, STRIP = 250;
const SHUFFLE = 0.7548776662; // as in frames.py, so that every track is among the dots

export class HistoryView extends View {
  strip = Object.assign(document.createElement("canvas"), { width: 1, height: STRIP });
  // Each keeps what is already drawn, so a frame adds only its own column.
  layers = [0, 1].map(() => ({ canvas: document.createElement("canvas") }));

  show(frame) {
    if (frame.run !== this.frame?.run) this.recording = new Recording();
    this.frame = frame;
    this.recording.add(frame);
  }

  paint(pen, width, height, scale) {
    const { recording, ghost, colours, frame } = this, L = frame.halfLength;
    const span = Math.max(recording.span, ghost?.recording.span ?? 0), across = [recording.start, recording.start + span];
    const room = height - 92, split = Math.round((this.watched === "w1" ? 0.35 : 0.7) * room);
    const tracks = new Panel(pen, [46, 27, width - 62, split], across, [-L, L]);
    const [title, shading] = tracks.width < 250 ? ["Tracks x(t)", "PDE"] : ["Trajectories x(t)", "PDE density"];
    tracks.heading(title, frame.density ? [[shading, "#b4bac3", "bar"]] : []);
    tracks.rules([0, L, -L, L / 2, -L / 2], (x) => short(x + (frame.origin ?? 0)));
    for (const [index, source] of [ghost?.recording, recording].entries()) {
      if (!source) continue;
      const layer = this.updated(this.layers[index], source, across, Math.round(tracks.width * scale), Math.round(tracks.height * scale), scale);
      // The ghost shows through the PDE's shading.
      Object.assign(pen, { globalAlpha: index ? 1 : 0.25, globalCompositeOperation: index && ghost ? "multiply" : "source-over" });
      pen.drawImage(layer, tracks.left, tracks.top, tracks.width, tracks.height);
    }
    pen.globalCompositeOperation = "source-over";

    const gap = new Panel(pen, [46, 58 + split, width - 62, room - split - 2], across, [-4, -0.5]);
    const before = ghost?.recording.at(frame.t).w1;
    const key = [...(before ? [[short(before, 2), GHOST, "dash"]] : []), ...(frame.w1 === null ? [] : [[short(frame.w1, 2), colours.pde, "line"]])];
    gap.heading(gap.width < 210 + 60 * Boolean(ghost) ? "W₁" : "W₁, cells to PDE", key);
    gap.rules([-4, -3, -2, -1], (power) => (L * 10 ** power < 2e-4 && L === 1 ? "10⁻⁴" : short(L * 10 ** power, 2)));
    for (const [source, colour, dashed] of [[ghost?.recording, GHOST, true], [recording, colours.pde, false]]) {
      const measured = source?.frames.filter((each) => each.w1 !== null) ?? [];
      gap.line((i) => measured[i].t, measured.map((each) => Math.log10(each.w1 / L)), colour, 2, dashed);
    }
    gap.scale(roundTicks(...across), labelled("time t", frame.units?.time));
    if (frame.t < recording.end) for (const panel of [tracks, gap]) this.paintFuture(panel);
    this.paintChanges(tracks, gap);
  }

  /** After a rewind, what lies ahead is pale. */
  paintFuture(panel) {
    const now = Math.round(panel.x(this.frame.t));
    panel.box("#ffffff99", now, panel.top, panel.right - now, panel.height);
    panel.box(this.colours.attracted, now - 1, panel.top, 2, panel.height);
  }

  /** Each change in mid-run, with its words along it where there is room. */
  paintChanges(tracks, gap) {
    const { pen } = tracks;
    let free = Infinity;
    for (const [start, end, words] of [...this.frame.marks].reverse()) {
      const from = tracks.x(start), to = Math.round(tracks.x(end));
      if (to > tracks.right) continue;
      for (const panel of [tracks, gap]) {
        panel.box(`${INK}18`, from, panel.top, to - from, panel.height);
        panel.box(INK, to, panel.top, 1, panel.height);
      }
      // The words go before the change where they can, since what follows it is the point.
      const x = from - 20 > tracks.left ? from - 11 : to + 12;
      if (x > free) continue;
      free = x - 18;
      pen.save();
      pen.translate(x, tracks.top + tracks.height / 2);
      pen.rotate(-Math.PI / 2);
      tracks.note(words, 0, 0, tracks.height);
      pen.restore();
    }
  }

  updated(layer, source, across, width, height, scale) {
    const { canvas } = layer, { frames } = source, L = this.frame.halfLength, isGhost = source !== this.recording;
    const drawn = [source.revision, width, height, ...across].join();
    if (layer.source !== source || layer.drawn !== drawn) {
      Object.assign(canvas, { width, height });
      Object.assign(layer, { source, drawn, painted: 1 });
    }
    const pen = canvas.getContext("2d"), panel = new Panel(pen, [0, 0, width, height], across, [-L, L]);
    const share = TRACKS / frames[0].cells;
    for (; layer.painted < frames.length; layer.painted++) {
      const before = frames[layer.painted - 1], after = frames[layer.painted];
      const from = Math.round(panel.x(before.t)), to = Math.round(panel.x(after.t));
      if (after.density && to > from && !isGhost) pen.drawImage(this.shaded(after), from, 0, to - from, height);
      pen.lineWidth = 1.1 * scale;
      after.id.forEach((id, i) => {
        if ((id * SHUFFLE) % 1 >= share) return;
        const was = before.x[before.id[i] === id ? i : before.id.indexOf(id)];
        if (!(Math.abs(after.x[i] - was) < L)) return; // it is newly born, or has crossed the ring's seam
        pen.strokeStyle = isGhost ? GHOST : this.colourOf(after, i);
        pen.beginPath();
        pen.moveTo(from, panel.y(was));
        pen.lineTo(to, panel.y(after.x[i]));
        pen.stroke();
      });
    }
    return canvas;
  }

  /** A density as a column of greys, darker where denser, on a scale that never changes. */
  shaded(frame) {
    const density = total(frame, frame.density), per = density.length / STRIP;
    const pen = this.strip.getContext("2d"), image = pen.createImageData(1, STRIP);
    for (let row = 0; row < STRIP; row++) {
      const first = Math.floor((STRIP - 1 - row) * per);
      const value = greatest(density.subarray(first, first + Math.ceil(per))), depth = 1 - Math.exp((-0.225 * value) / frame.even);
      image.data.set([255 - 185 * depth, 255 - 175 * depth, 255 - 160 * depth, 255], 4 * row);
    }
    pen.putImageData(image, 0, 0);
    return this.strip;
  }
}
