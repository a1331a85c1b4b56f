// A frame is one moment of a run, as frames.py sends it. A dot is a cell that is drawn.
//
// From its header:
//   t, cells, halfLength, radius, periodic   the time, the number of cells, and the lane
//   saturates  whether the saturation can be other than 1; if not, the frame has no arrays of it
//   ownLaw     whether a user's own code moves the cells, so that the drift may not be theirs
//   types      [name, colour] for each type, or null if there is only one
//   even       the density of an even spread
//   w1         the Wasserstein distance between cells and PDE, or null
//   remarks    sentences on the density, which are written below the pictures
//   advice     what would close a gap between cells and PDE, or ""
//   uneven     whether the cells are too far from an even spread for the linear theory
//   marks      [start, end, words] for each group of changes in mid-run
//   run, start, end   which run it belongs to, when that began (0 if unsaid), and how far it got
//   units, origin   only in a handout that was saved from Python
//
// Its arrays, of which those with a star have a row for each type:
//   x, id, dotType, dotDrift, dotSaturation   a value for each dot
//   dotJumps                                  each dot's long jumps so far, if the run has had any
//   histogram*, fineHistogram*                the density of the cells
//   density*                                  the density of the PDE
//   means*, fineMeans*                        the PDE's mean over each bar, if its peaks are narrow
//   drift*, saturation, pdeDrift*, pdeSaturation   on an even mesh from wall to wall
//
// A preview, which is sent while the server is compiling, has no PDE, drift or saturation.

/** Joins a frame's header with the arrays that it lists, which come end to end in a DataView. */
export function unpack(header, bytes) {
  // The bytes are copied, since floats must start at a multiple of four within their buffer.
  const copy = bytes.buffer.slice(bytes.byteOffset, bytes.byteOffset + bytes.byteLength);
  const floats = new Float32Array(copy);
  const frame = { ...header };
  let start = 0;
  for (const [name, length] of header.lengths) {
    frame[name] = floats.subarray(start, start + length);
    start += length;
  }
  return frame;
}

export function countTypes(frame) {
  return frame.types?.length ?? 1;
}

/** One of a frame's arrays as a row for each type. An array that the frame lacks has no rows. */
export function rowsByType(frame, values) {
  if (!values) return [];
  const count = countTypes(frame);
  const length = values.length / count;
  return Array.from({ length: count }, (_, row) =>
    values.subarray(row * length, (row + 1) * length),
  );
}

export function sumOverTypes(frame, values) {
  return rowsByType(frame, values).reduce((sum, row) => sum.map((value, i) => value + row[i]));
}

/** With only one type, a cell whose saturation is negative is drawn as repelled. */
export function isRepelled(frame, dot) {
  return !frame.types && frame.dotSaturation?.[dot] < 0;
}

/** A dot has its type's colour. With only one type, it shows whether the cell is repelled. */
export function dotColour(frame, dot, colours) {
  if (frame.types) {
    const [, colour] = frame.types[frame.dotType[dot]];
    return colour;
  }
  if (!frame.dotDrift) return colours.cells; // A preview does not know yet.
  return isRepelled(frame, dot) ? colours.repelled : colours.attracted;
}
