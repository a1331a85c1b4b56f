"""`Frame`: one recorded moment of the cells and their PDE."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from cellagents.engine.cell_forces import Forces
from cellagents.metrics.gaps.causes import Cause
from cellagents.metrics.gaps.chance import Exposure
from cellagents.metrics.gaps.detection import Gap, find_gap
from cellagents.model.cell_model import CellModel
from cellagents.model.companion import exposure_at_start
from cellagents.model.lane import JUMPS
from cellagents.model.population import Lineage
from cellagents.parameters import CellParameters
from pde_companion import Fields, MeanField
from pde_companion.initial import coarsen
from pde_companion.mean_field import field_with

from .cell_attributes import read_attributes

# The numbers of bins from which `Frame.fitting_bins` chooses.
FINER_BINS = (200, 100, 50)
FEWEST_BINS = 25

# A curve is finer than the bars if it passes the bars near it by both of these margins together.
ABOVE_NEARBY_BARS = 1.2  # This is a factor on the highest bar nearby.
SHARE_OF_TALLEST_BAR = 0.1  # A smaller difference than this is hard to see.

# A frame of the PDE alone still holds the parameters of cells. These values stand in for the ones
# that only cells use, and pass the cells' checks whatever the PDE's own parameters are.
_NO_CELLS: dict[str, Any] = {"initial": "uniform", "pde_start": "profile", "dt": 1e-15}


class Frame(NamedTuple):
    """The cells and their PDE at one moment. A `Run` keeps a list of these as `run.frames`.

    Attributes:
        t: The model time.
        ids: The `unique_id` of each living cell, ascending.
        positions: The position of each of those cells.
        density: The PDE's density in each of its bins, for all types together. None if there is no
            PDE, or if it does not describe these cells.
        metrics: The value of each metric, by name.
        parameters: The model's parameters at this moment.
        kinds: Each cell's type, as an index into `parameters.type_names`. None with one type.
        densities: The PDE's density of each type, of shape (types, bins). None with one type, and
            wherever `density` is None.
        exposure: How much diffusion and division the cells had been through, up to the last change
            of parameters. Figures need it to judge whether cells and PDE differ by more than
            chance. None in a frame of the PDE alone.
        jumps: How many long jumps each cell has made. None until jumps are first switched on.
        attributes: Each cell's value of the attributes that the run records, by their names. None
            if it records none.
    """

    t: float
    ids: np.ndarray
    positions: np.ndarray
    density: np.ndarray | None
    metrics: dict[str, float]
    parameters: CellParameters
    kinds: np.ndarray | None = None
    densities: np.ndarray | None = None
    exposure: Exposure | None = None
    jumps: np.ndarray | None = None
    attributes: dict[str, np.ndarray] | None = None

    def __repr__(self) -> str:
        with_pde = "" if self.density is None else ", with the PDE"
        return f"<Frame at t = {self.t:g}: {len(self.ids):,} cells{with_pde}>"

    @classmethod
    def of(
        cls, model: CellModel, earlier: "Frame | None" = None, attributes: Sequence[str] = ()
    ) -> Self:
        """Record a model as it is now.

        Args:
            model: The model.
            earlier: A frame of the same model. If it has the same cells, the two frames share one
                array of ids, which saves time and memory.
            attributes: The names of the cells' attributes to record too.

        Returns:
            A frame that stays as it is when the model goes on.
        """
        metrics = model.metrics()  # It comes first, since it finishes any time step in progress.
        pde = model.pde if model.pde_matches else None
        frame = cls(
            t=model.t,
            ids=_living_ids(model, earlier),
            positions=model.space.x.copy(),
            density=None if pde is None else pde.density.copy(),
            metrics=metrics,
            parameters=model.parameters,
            exposure=exposure_of(model),
            jumps=jumps_made(model),
            attributes=read_attributes(model, attributes) or None,
        )
        if model.parameters.n_types == 1:
            return frame
        return frame._replace(
            kinds=model.space.kinds.copy(),
            densities=None if pde is None else pde.densities.copy(),
        )

    @classmethod
    def of_field(cls, field: MeanField) -> Self:
        """Record the PDE alone, as it is now.

        Args:
            field: The PDE.

        Returns:
            A frame with a density, but with no cells and no metrics.
        """
        no_ids = np.empty(0, int)
        keywords = field.parameters.as_dict() | _NO_CELLS
        keywords["bins"] = field.bins  # Their number may have come from the start, now left out.
        frame = cls(
            t=field.t,
            ids=no_ids,
            positions=np.empty(0),
            density=field.density.copy(),
            metrics={},
            parameters=CellParameters(**keywords),
        )
        if frame.parameters.n_types == 1:
            return frame
        return frame._replace(kinds=no_ids, densities=field.densities.copy())

    def jump_counts(self) -> np.ndarray:
        """Count each cell's long jumps.

        Returns:
            The array `jumps`, or zeros if there is none.
        """
        return np.zeros(len(self.ids), np.int32) if self.jumps is None else self.jumps

    def values_of(self, name: str) -> np.ndarray:
        """Look up one of the cells' recorded attributes.

        Args:
            name: The attribute's name.

        Returns:
            Its value for each cell. All are NaN if this frame did not record it.
        """
        if self.attributes is None or name not in self.attributes:
            return np.full(len(self.ids), np.nan)
        return self.attributes[name]

    def histogram(self, bins: int) -> tuple[np.ndarray, np.ndarray]:
        """Count the cells in equal bins along the lane.

        Args:
            bins: The number of bins.

        Returns:
            The mass per length in each bin, which is on the scale of the PDE's density, and the
            edges of the bins.
        """
        half_length = self.parameters.half_length
        counts, edges = np.histogram(self.positions, bins, (-half_length, half_length))
        return counts * self.parameters.cell_mass * bins / (2 * half_length), edges

    def fitting_bins(self) -> int:
        """Choose the number of bins for a histogram of these cells.

        Returns:
            The most of 200, 100, 50 and 25 at which a typical cell's bin is still well filled. So
            cells in sharp peaks get finer bins than cells that are spread out.
        """
        half_length = self.parameters.half_length
        n_cells = len(self.positions)
        if n_cells == 0:
            return FEWEST_BINS
        # This rule of thumb asks for 8 cells of 300 in a bin, or for 55 of 10,000.
        well_filled = 0.35 * n_cells**0.55
        for bins in FINER_BINS:
            counts, _ = np.histogram(self.positions, bins, (-half_length, half_length))
            count_in_each_cells_bin = np.repeat(counts, counts)
            if np.median(count_in_each_cells_bin) >= well_filled:
                return bins
        return FEWEST_BINS

    def by_type(self) -> list["Frame"]:
        """Split the frame by cell type.

        Returns:
            A frame for each type, with only that type's cells and density. With one type, it is
            this frame itself.
        """
        if self.kinds is None:
            return [self]
        parts = []
        for kind in range(self.parameters.n_types):
            is_member = self.kinds == kind
            attributes = {name: self.values_of(name)[is_member] for name in self.attributes or ()}
            part = self._replace(
                ids=self.ids[is_member],
                positions=self.positions[is_member],
                kinds=self.kinds[is_member],
                jumps=None if self.jumps is None else self.jumps[is_member],
                attributes=attributes or None,
                density=None if self.densities is None else self.densities[kind],
            )
            parts.append(part)
        return parts

    def cell_fields(self, x: np.ndarray) -> Fields:
        """Compute the drift and the saturation that these cells cause under the built-in law.

        Args:
            x: The points at which to compute them.

        Returns:
            Both, at those points. With several types, the drift has a row for each.
        """
        return Forces(self.parameters, self.kinds).at(x, self.positions, self.t)

    def field(self) -> MeanField | None:
        """Rebuild the PDE of this moment.

        Returns:
            A new `MeanField` with this frame's density and time, or None if it has no density.
        """
        densities = self.density if self.densities is None else self.densities
        if densities is None:
            return None
        return field_with(self.parameters, densities, self.t)

    def gap(self, bars: int | None = None, own_cause: Cause | None = None) -> Gap | None:
        """Look for a gap: a difference between cells and PDE that is more than chance explains.

        Args:
            bars: The number of bins in the histogram that is drawn, since a gap in anything finer
                cannot be seen. By default it is `fitting_bins()`, as in a figure.
            own_cause: What the user's own code has done that the PDE knows nothing of, if anything.

        Returns:
            The gap's kind, size and likeliest cause, or None if there is no gap or no PDE.
        """
        field = self.field()
        if field is None:
            return None
        exposure = self.exposure or exposure_at_start(self.parameters)
        bars = bars or self.fitting_bins()
        return find_gap(
            self.positions, self.kinds, field, self.parameters, exposure, bars, own_cause
        )


def is_finer_than_bars(density: np.ndarray, bars: int) -> bool:
    """Whether the curve has a peak that no bar could reach, however many cells there were."""
    heights = coarsen(density, bars)
    padded = np.pad(heights, 1, mode="edge")
    highest_nearby = np.max([padded[:-2], heights, padded[2:]], axis=0)
    bar_of_bin = ((np.arange(len(density)) + 0.5) * bars / len(density)).astype(int)
    limit = ABOVE_NEARBY_BARS * highest_nearby[bar_of_bin] + SHARE_OF_TALLEST_BAR * heights.max()
    return bool((density > limit).any())


def exposure_of(model: CellModel) -> Exposure:
    """The sources of chance that have acted on the cells since the PDE started."""
    return model.machinery.companion.exposure(model.parameters)


def standing_causes(model: CellModel) -> list[Cause]:
    """What the user's own code does that the PDE lacks, whether or not a gap shows yet."""
    causes = []
    if not model.follows_stock_law:
        causes.append(Cause.OWN_LAW)
    if not model.pde_knows_types:
        causes.append(Cause.RETYPED)
    return causes


def own_cause(model: CellModel) -> Cause | None:
    """How the user's own code would explain a gap between cells and PDE, if it would."""
    causes = standing_causes(model)
    if causes:
        return causes[0]
    return Cause.MOVED if model.machinery.companion.has_seen_displacement else None


def all_ids(frames: list[Frame]) -> np.ndarray:
    """The id of every cell that lives in any of the frames, ascending."""
    # Most frames share one array of ids, so each distinct array is read only once.
    distinct_arrays = {id(frame.ids): frame.ids for frame in frames}
    return np.unique(np.concatenate(list(distinct_arrays.values())))


def jumps_made(model: CellModel) -> np.ndarray | None:
    """How many long jumps each cell has made, or None if the model has never had any."""
    if not model.space.has_trait(JUMPS):
        return None
    return model.space.trait(JUMPS).astype(np.int32)


def parents_of(model: CellModel, ids: np.ndarray) -> np.ndarray:
    """The id of each of these cells' mother, or 0 for a cell that came from no division."""
    return Lineage(*model.get_state()["lineage"]).parents_of(ids)


def _living_ids(model: CellModel, earlier: Frame | None) -> np.ndarray:
    """The ids of the model's cells. If they are the earlier frame's, this is that frame's array."""
    cells = model.space.cells
    if earlier is not None and len(cells) > 0:
        # Ids only ever grow, so the same count and the same last id mean the same cells.
        same_count = len(earlier.ids) == len(cells)
        if same_count and earlier.ids[-1] == cells[-1].unique_id:
            return earlier.ids
    return np.fromiter((cell.unique_id for cell in cells), np.int64, len(cells))
