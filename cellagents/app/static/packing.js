// Frames as compact text, for a page that plays by itself. handout.py packs a saved run in the same way.
// Each value is a step from the last, in whole units, modulo 2²⁴. The steps' three bytes go in three planes.

const LEVELS = 4095, WRAP = 2 ** 24;
const WHOLE = ["id", "dotType"];

async function piped(bytes, stream) {
  return new Uint8Array(await new Response(new Blob([bytes]).stream().pipeThrough(stream)).arrayBuffer());
}

export async function packFrames(frames) {
  const count = frames.reduce((sum, frame) => frame.lengths.reduce((more, [, length]) => more + length, sum), 0);
  const planes = new Uint8Array(3 * count);
  let place = 0;
  const headers = frames.map((frame) => {
    const header = { ...frame, marks: undefined };
    header.lengths = frame.lengths.map(([name, length]) => {
      const values = frame[name], low = length ? Math.min(...values) : 0;
      const unit = (length && !WHOLE.includes(name) && (Math.max(...values) - low) / LEVELS) || 1;
      let last = 0;
      for (const value of values) {
        const step = -last + (last = Math.round((value - low) / unit)) + WRAP;
        for (let plane = 0; plane < 3; plane++) planes[plane * count + place] = step >> (8 * plane);
        place++;
      }
      delete header[name];
      return [name, length, low, unit];
    });
    return header;
  });
  const bytes = await piped(planes, new CompressionStream("deflate"));
  return { headers, data: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")) };
}

export async function unpackFrames({ headers, data }) {
  const planes = await piped(Uint8Array.from(atob(data), (letter) => letter.charCodeAt(0)), new DecompressionStream("deflate"));
  const count = planes.length / 3;
  let place = 0;
  return headers.map((header) => {
    const frame = { ...header };
    for (const [name, length, low, unit] of header.lengths) {
      frame[name] = new Float32Array(length);
      for (let i = 0, level = 0; i < length; i++, place++) {
        level = (level + planes[place] + (planes[count + place] << 8) + (planes[2 * count + place] << 16)) % WRAP;
        frame[name][i] = low + unit * level;
      }
    }
    return frame;
  });
}
