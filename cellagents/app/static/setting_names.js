// What the page calls each setting. scene_limits.py says what a setting, an entry and a whole are.

/** As in "Capacity K". */
export function labelOf(declaration) {
  return `${declaration.control} ${declaration.symbol}`.trim();
}

/** The shortest name of a setting or entry. `declared` has the declarations by name. */
export function symbolOf(name, declared) {
  return declared[name]?.symbol || declared[name]?.control || name.replaceAll("_", " ");
}

/** The setting that an entry belongs to: "adhesion" for "adhesion.A.B". */
export function wholeOf(name) {
  return name.split(".")[0];
}
