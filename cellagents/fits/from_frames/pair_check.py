"""Check a fit to cells without identities, by the distances between pairs of them."""

import numpy as np

from cellagents.drawing.layout import evenly_chosen

from ..goodness_of_fit import PAIRS, Comparison, compare, pair_distances
from ..snapshots import MARKS, Clouds, count_cells
from .cell_copies import Film

MOST_FRAMES = 12  # of each lane


class PairCheck:
    """Gathers the mean number of neighbours within some distances, in copies of these lanes."""

    def __init__(self, lanes: list[Clouds]) -> None:
        self._lanes = lanes
        parameters = lanes[0].problem.base
        self._length = 2 * parameters.half_length
        self._periodic = parameters.periodic
        # The fit sees nothing finer than its marks.
        self._distances = pair_distances(parameters.half_length, self._length / MARKS)
        self._of_copies: list[np.ndarray] = []

    def add_copy(self, films: list[Film]) -> None:
        self._of_copies.append(self._neighbours(films))

    def comparison(self) -> Comparison:
        measured = self._neighbours([lane.positions for lane in self._lanes])
        return compare(PAIRS, self._distances, measured, np.array(self._of_copies))

    def _neighbours(self, films: list[Film]) -> np.ndarray:
        """Count in some later frames. A copy's count is scaled to the measured number of cells."""
        by_frame = []
        for lane, film in zip(self._lanes, films, strict=True):
            for frame in 1 + evenly_chosen(len(film) - 1, MOST_FRAMES):
                others = count_cells(lane.positions[frame]) - 1
                by_frame.append(others * self._shares_of_pairs(np.concatenate(film[frame])))
        return np.mean(by_frame, axis=0)

    def _shares_of_pairs(self, x: np.ndarray) -> np.ndarray:
        x = np.sort(x)
        ahead = np.concatenate([x, x + self._length]) if self._periodic else x
        # Each pair is counted once, from the cell on its left.
        ends = np.searchsorted(ahead, x + self._distances[:, None])
        pairs = (ends - np.arange(1, len(x) + 1)).sum(axis=1)
        return pairs / max(len(x) * (len(x) - 1) / 2, 1)
