// The run so far: trajectories over the PDE's space-time picture, and W1.

import { INK, Panel, View, greatest, short } from "./canvas.js";

const COLUMNS = 300, TRACKS = 50, STRIP = 250;

export class HistoryView extends View {
  layer = document.createElement("canvas"); // keeps what is already drawn, so a frame adds only its own column
  strip = Object.assign(document.createElement("canvas"), { width: 1, height: STRIP });

  show(frame) {
    if (frame.run !== this.frame?.run) Object.assign(this, { samples: [], span: 30, painted: 0 });
    this.frame = frame;
    while (frame.t > this.span) {
      // Doubling the time axis and halving the samples keeps memory bounded.
      this.span *= 2;
      this.samples = this.samples.filter((_, i) => i % 2 === 0);
      this.painted = 0;
    }
    const last = this.samples.at(-1);
    if (last && frame.t - last.t < (0.99 * this.span) / COLUMNS) return;
    const stride = Math.ceil(frame.x.length / TRACKS), tracked = (values) => values.filter((_, i) => i % stride === 0);
    const { t, w1, cells } = frame;
    const [saturation, type] = [frame.dotSaturation, frame.dotType].map((values) => values && tracked(values));
    this.samples.push({ t, w1, cells, x: tracked(frame.x), saturation, type, density: frame.density?.slice() });
  }

  paint(pen, width, height, scale) {
    const { span, samples, colours } = this, L = this.frame.halfLength;
    const room = height - 92, split = Math.round(0.7 * room), times = [0, span / 3, (2 * span) / 3, span];
    const tracks = new Panel(pen, [46, 27, width - 62, split], [0, span], [-L, L]);
    const [title, shading] = tracks.width < 250 ? ["Tracks x(t)", "PDE"] : ["Trajectories x(t)", "PDE density"];
    tracks.heading(title, this.frame.density ? [[shading, "#b4bac3", "bar"]] : []);
    tracks.rules([0, L, -L, L / 2, -L / 2]);
    this.updateLayer(Math.round(tracks.width * scale), Math.round(tracks.height * scale), scale);
    pen.drawImage(this.layer, tracks.left, tracks.top, tracks.width, tracks.height);

    const gap = new Panel(pen, [46, 58 + split, width - 62, room - split - 2], [0, span], [-4, -0.5]);
    gap.heading(gap.width < 210 ? "W₁" : "W₁, cells to PDE", this.frame.w1 === null ? [] : [[short(this.frame.w1, 2), colours.pde, "line"]]);
    gap.rules([-4, -3, -2, -1], (power) => (power === -4 ? "10⁻⁴" : short(L * 10 ** power)));
    const measured = samples.filter((sample) => sample.w1 !== null);
    gap.line((i) => measured[i].t, measured.map((sample) => Math.log10(sample.w1 / L)), colours.pde, 2);
    gap.scale(times, "time t");
    this.paintChanges(tracks, gap);
  }

  /** Each change in mid-run, with its words along it where there is room. */
  paintChanges(tracks, gap) {
    const { pen } = tracks;
    let free = Infinity;
    for (const [start, end, words] of [...this.frame.marks].reverse()) {
      const from = tracks.x(start), to = Math.round(tracks.x(end));
      for (const panel of [tracks, gap]) {
        panel.box(`${INK}18`, from, panel.top, to - from, panel.height);
        panel.box(INK, to, panel.top, 1, panel.height);
      }
      if (to > free) continue;
      free = to - 18;
      pen.save();
      pen.translate(Math.min(to + 12, tracks.right + 8), tracks.top + tracks.height / 2);
      pen.rotate(-Math.PI / 2);
      tracks.note(words, 0, 0, tracks.height);
      pen.restore();
    }
  }

  updateLayer(width, height, scale) {
    const { layer, samples } = this, L = this.frame.halfLength;
    if (!this.painted || layer.width !== width || layer.height !== height) {
      Object.assign(layer, { width, height });
      this.painted = 1;
    }
    const pen = layer.getContext("2d"), panel = new Panel(pen, [0, 0, width, height], [0, this.span], [-L, L]);
    for (; this.painted < samples.length; this.painted++) {
      const before = samples[this.painted - 1], after = samples[this.painted];
      const from = Math.round(panel.x(before.t)), to = Math.round(panel.x(after.t));
      if (after.density && to > from) pen.drawImage(this.shaded(after.density, L), from, 0, to - from, height);
      if (before.cells !== after.cells) continue; // a birth or death has changed which cells are followed
      pen.lineWidth = 1.1 * scale;
      after.x.forEach((x, i) => {
        if (Math.abs(x - before.x[i]) > L) return; // it crossed the ring's seam
        pen.strokeStyle = this.frame.types?.[after.type[i]][1] ?? (after.saturation[i] < 0 ? this.colours.repelled : this.colours.attracted);
        pen.beginPath();
        pen.moveTo(from, panel.y(before.x[i]));
        pen.lineTo(to, panel.y(x));
        pen.stroke();
      });
    }
  }

  /** A density as a column of greys, darker where denser, on a scale that never changes. */
  shaded(density, L) {
    const pen = this.strip.getContext("2d"), image = pen.createImageData(1, STRIP), per = density.length / STRIP;
    for (let row = 0; row < STRIP; row++) {
      const first = Math.floor((STRIP - 1 - row) * per);
      const value = greatest(density.subarray(first, first + Math.ceil(per))), depth = 1 - Math.exp(-0.45 * L * value);
      image.data.set([255 - 185 * depth, 255 - 175 * depth, 255 - 160 * depth, 255], 4 * row);
    }
    pen.putImageData(image, 0, 0);
    return this.strip;
  }
}
