// The font and the fixed colours of the pictures. Those of cells and PDE come from Python.

export const FONT = '13px system-ui, "Segoe UI", Roboto, Helvetica, Arial, sans-serif';
export const INK = "#1b2430";
export const MUTED = "#4d5868";
export const GREY = "#aab3c0";
export const GRID = "#e6eaf0";
export const WHITE = "#ffffff";
export const GHOST = "#8a63b8"; // of an earlier run that is kept for comparison

/** A colour such as "#1b2430", with an opacity from 0 (clear) to 255 (solid). */
export function translucent(colour, opacity) {
  return colour + asHexByte(opacity);
}

/** The red, green and blue of a colour such as "#1b2430", each from 0 to 255. */
export function channelsOf(colour) {
  const inHex = colour.slice(1).match(/../g);
  return inHex.map((channel) => parseInt(channel, 16));
}

export function darker(colour) {
  const darkened = channelsOf(colour).map((channel) => Math.round(0.6 * channel));
  return `#${darkened.map(asHexByte).join("")}`;
}

function asHexByte(value) {
  return value.toString(16).padStart(2, "0");
}
