// The sentence that tells a newcomer what the main picture shows.

export function introduction(frame) {
  const dots = `Each dot is a cell on a ${frame.periodic ? "ring" : "line"}`;
  // A preview has no PDE yet, but the run that follows it will.
  const hasPde = frame.density || frame.run === "preview";
  if (!hasPde) return `${dots}, and the bars show how densely the cells lie.`;
  return (
    `${dots}, the bars show how densely the cells lie, ` +
    "and the curve is the density that an equation, the PDE, predicts."
  );
}
