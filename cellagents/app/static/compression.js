// Frames as compact text, for a handout. frame_compression.py does the same, and describes how.

import { greatest, least } from "./arithmetic.js";

const LEVELS = 4095; // between an array's least and greatest value
const WHOLE_NUMBERS = ["id", "dotType", "dotJumps"]; // These arrays are stored exactly.

/** Gives { headers, data }. A header's `lengths` has [name, length, low, unit] for each array. */
export async function compressFrames(frames) {
  const pieces = [];
  const headers = [];
  for (const frame of frames) {
    const header = { ...frame, lengths: [] };
    delete header.marks; // A handout keeps one list of marks for all its frames.
    for (const [name, length] of frame.lengths) {
      const { low, unit } = lowAndUnit(name, frame[name]);
      pieces.push(arrayClassOf(name).from(frame[name], (x) => Math.round((x - low) / unit)));
      header.lengths.push([name, length, low, unit]);
      delete header[name];
    }
    headers.push(header);
  }
  const bytes = await pipe(pieces, new CompressionStream("deflate"));
  return { headers, data: toBase64(bytes) };
}

export async function decompressFrames({ headers, data }) {
  const { buffer } = await pipe([fromBase64(data)], new DecompressionStream("deflate"));
  const frames = [];
  let start = 0;
  for (const header of headers) {
    const frame = { ...header };
    for (const [name, length, low, unit] of header.lengths) {
      const Levels = arrayClassOf(name);
      const levels = new Levels(buffer.slice(start, start + length * Levels.BYTES_PER_ELEMENT));
      frame[name] = new Float32Array(levels).map((level) => low + unit * level);
      start += levels.byteLength;
    }
    frames.push(frame);
  }
  return frames;
}

function lowAndUnit(name, values) {
  if (values.length === 0) return { low: 0, unit: 1 };
  const low = least(values);
  const range = greatest(values) - low;
  if (WHOLE_NUMBERS.includes(name) || !(range > 0)) return { low, unit: 1 };
  return { low, unit: range / LEVELS };
}

function arrayClassOf(name) {
  return WHOLE_NUMBERS.includes(name) ? Uint32Array : Uint16Array;
}

async function pipe(pieces, transform) {
  const stream = new Blob(pieces).stream().pipeThrough(transform);
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function toBase64(bytes) {
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

function fromBase64(text) {
  return Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
}
