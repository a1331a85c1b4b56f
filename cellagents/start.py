"""The cells that a model starts with: how many of each type, and where."""

import numpy as np

from pde_companion.initial import sample

from .parameters import CellParameters


def starting_cells(p: CellParameters, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Positions, and the number of each one's type. Given positions that name no types get theirs by chance."""
    kinds = np.repeat(np.arange(p.n_types), p.counts)
    if isinstance(p.initial, np.ndarray):
        return p.initial, rng.permutation(kinds) if p.n_types > 1 else kinds
    starts = zip(p.entries("initial"), p.counts.tolist(), strict=True)
    parts = [start if isinstance(start, np.ndarray) else sample(start, p.half_length, n, rng) for start, n in starts]
    return np.concatenate(parts), kinds
