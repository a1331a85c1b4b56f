// Frames as compact text, for a handout. frame_compression.py does the same, and describes how.

import { greatest, least } from "./arithmetic.js";

const LEVELS = 4095; // between an array's least and greatest value
const BYTES_PER_STEP = 3;
const MODULUS = 256 ** BYTES_PER_STEP;
const WHOLE_NUMBERS = ["id", "dotType", "dotJumps"]; // These arrays are stored exactly.

/** Gives { headers, data }. A header's `lengths` has [name, length, low, unit] for each array. */
export async function compressFrames(frames) {
  const steps = [];
  const headers = [];
  for (const frame of frames) {
    const header = { ...frame, lengths: [] };
    delete header.marks; // A handout keeps one list of marks for all its frames.
    for (const [name, length] of frame.lengths) {
      const { low, unit } = lowAndUnit(name, frame[name]);
      appendSteps(steps, frame[name], low, unit);
      header.lengths.push([name, length, low, unit]);
      delete header[name];
    }
    headers.push(header);
  }
  const bytes = await pipe(toPlanes(steps), new CompressionStream("deflate"));
  return { headers, data: toBase64(bytes) };
}

export async function decompressFrames({ headers, data }) {
  const steps = fromPlanes(await pipe(fromBase64(data), new DecompressionStream("deflate")));
  const frames = [];
  let start = 0;
  for (const header of headers) {
    const frame = { ...header };
    for (const [name, length, low, unit] of header.lengths) {
      frame[name] = sumSteps(steps.subarray(start, start + length), low, unit);
      start += length;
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

function appendSteps(steps, values, low, unit) {
  let previous = 0;
  for (const value of values) {
    const level = Math.round((value - low) / unit);
    steps.push((level - previous + MODULUS) % MODULUS);
    previous = level;
  }
}

function sumSteps(steps, low, unit) {
  const values = new Float32Array(steps.length);
  let level = 0;
  for (let i = 0; i < steps.length; i++) {
    level = (level + steps[i]) % MODULUS;
    values[i] = low + unit * level;
  }
  return values;
}

/** The lowest byte of every step, then the middle byte of every step, then the highest. */
function toPlanes(steps) {
  const planes = new Uint8Array(BYTES_PER_STEP * steps.length);
  for (let plane = 0; plane < BYTES_PER_STEP; plane++) {
    for (let i = 0; i < steps.length; i++) {
      planes[plane * steps.length + i] = (steps[i] >> (8 * plane)) & 0xff;
    }
  }
  return planes;
}

function fromPlanes(planes) {
  const steps = new Uint32Array(planes.length / BYTES_PER_STEP);
  for (let plane = 0; plane < BYTES_PER_STEP; plane++) {
    for (let i = 0; i < steps.length; i++) {
      steps[i] += planes[plane * steps.length + i] << (8 * plane);
    }
  }
  return steps;
}

async function pipe(bytes, transform) {
  const stream = new Blob([bytes]).stream().pipeThrough(transform);
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function toBase64(bytes) {
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

function fromBase64(text) {
  return Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
}
