"""The PDE that runs beside a model's cells, and the record of whether it still describes them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellagents.metrics.gaps.chance import Exposure
from cellagents.parameters import CellParameters
from pde_companion import InputError, MeanField
from pde_companion.grid.resolution import grid_sizes
from pde_companion.mean_field import field_for, field_with
from pde_companion.parameters import FieldParameters

from .cells_as_density import densities_of, spikes_would_mislead, without_spikes
from .lane import Lane
from .start import StartingCells

# Unchecked growth raises the speeds without end, and the PDE's steps shrink to match. We give up on
# it when the mass has grown tenfold and it needs 300 steps for one of the cells' time steps. By
# then the cells jump hundreds of bins at a time, so there is nothing to compare anyway.
MOST_GROWTH = 10
MOST_STEPS = 300

# Under growth, that is checked each time that the mass can have risen by about this share.
GROWTH_BETWEEN_CHECKS = 0.2


@dataclass
class _Record:
    """What has happened since the PDE started that it knows nothing of.

    The names of the fields are also keys in stored runs.

    Attributes:
        turnover: The user's code has made a cell or removed one, or has prevented that.
        own_moves: Cells have moved by a rule of the user's own.
        pde_left_behind: Growth has made the PDE too slow to follow.
        retyped: A cell has changed its type.
        moved: The user has put cells elsewhere, outside any time step.
        other_start: The PDE started from a profile, but the first cells' own `__init__` changed
            their types or their number.
    """

    turnover: bool = False
    own_moves: bool = False
    pde_left_behind: bool = False
    retyped: bool = False
    moved: bool = False
    other_start: bool = False


class Companion:
    """Starts the PDE, keeps it level with the cells, and is told whenever they depart from it.

    Attributes:
        field: The PDE, or None if the model has none. The record is kept even then.
    """

    def __init__(self, lane: Lane, warn: Callable[[str], None]) -> None:
        self.field: MeanField | None = None
        self._lane = lane
        self._warn = warn
        self._record = _Record()
        self._exposure: Exposure | None = None

    # What the other parts report

    def note_turnover(self) -> None:
        """A cell was born or died other than as the growth law decided."""
        self._record.turnover = True

    def note_own_rule(self) -> None:
        """A cell moved by a rule of the user's own, or did not make its planned move."""
        self._record.own_moves = True

    def note_displacement(self) -> None:
        """A cell was put elsewhere between time steps."""
        self._record.moved = True

    def note_change_of_type(self) -> None:
        self._record.retyped = True

    def forget_notes(self) -> None:
        """Take the cells as they now are for the starting point."""
        self._record = _Record()

    # What can be asked

    @property
    def describes_cells(self) -> bool:
        """Whether there is a PDE, and it is about the same population at the same time."""
        record = self._record
        has_parted = record.turnover or record.pde_left_behind or record.other_start
        return self.field is not None and not has_parted

    @property
    def has_seen_own_rule(self) -> bool:
        return self._record.own_moves

    @property
    def has_seen_displacement(self) -> bool:
        return self._record.moved

    @property
    def has_seen_change_of_type(self) -> bool:
        return self._record.retyped

    def exposure(self, p: CellParameters) -> Exposure:
        """How far chance could have parted cells and PDE, up to the last change of parameters."""
        return self._exposure or exposure_at_start(p)

    # Starting the PDE

    def start(self, p: CellParameters, drawn: StartingCells, class_name: str) -> None:
        """Start the PDE of a new model, from the cells or from the profile that they came from.

        Args:
            p: The model's parameters.
            drawn: The cells as they were drawn, before their own `__init__` could change them.
            class_name: The name of the cells' class, for a warning.
        """
        if not starts_from_profile(p):
            self._begin(self._field_from_cells(p, 0.0), exposure_at_start(p), p)
            return

        self._begin(field_for(p, p.initial), exposure_at_start(p), p)
        self._record.moved = not np.array_equal(self._lane.x, drawn.positions)
        self._record.other_start = not np.array_equal(self._lane.kinds, drawn.kinds)
        if self._record.other_start:
            self._warn(
                f"{class_name} changes the types or the number of the first cells, so a PDE that "
                "starts from the profile does not describe them, and no overlay is drawn. "
                'Use pde_start="cells".'
            )

    def restart(self, p: CellParameters, t: float) -> None:
        """Start the PDE afresh from the cells as they are at the present time t."""
        self._begin(self._field_from_cells(p, t), Exposure(t), p)

    def _begin(self, field: MeanField, exposure: Exposure, p: CellParameters) -> None:
        founders = np.bincount(self._lane.kinds, minlength=p.n_types)
        self.field = field
        self._exposure = exposure._replace(founders=tuple(founders.tolist()))
        self.forget_notes()

    def _field_from_cells(self, p: CellParameters, t: float) -> MeanField:
        if self._lane.cell_count == 0:
            raise InputError("The PDE starts from the cells, and there are now 0; add some first.")
        # Under a short radius, the reported bins would blur which cells sense each other.
        bins = grid_sizes(p).fewest
        return field_with(p, densities_of(self._lane.x, self._lane.kinds, p, bins), t)

    # Following the cells

    def catch_up(self, p: CellParameters, t: float) -> None:
        """Solve the PDE up to the cells' time t, and warn if it no longer describes them."""
        field = self.field
        if field is None:
            return
        while field.t < t and not self._record.pde_left_behind:
            if not p.division_rate:
                field.advance_to(t)
            elif _is_too_slow_to_follow(field, p):
                self._record.pde_left_behind = True
                self._warn(
                    f"By t = {field.t:g} growth has raised the speeds so far that the PDE is left "
                    "there, and no overlay is drawn. Give a carrying_capacity."
                )
            else:
                next_check = field.t + GROWTH_BETWEEN_CHECKS / p.division_rates.max()
                field.advance_to(min(t, next_check))

        if self._record.retyped:
            self._warn(
                "Cells changed their type, which the PDE knows nothing of: it keeps each type's "
                "mass."
            )
        if self._record.turnover:
            self._warn(
                "Cells were born or died by your own code, or it stopped a birth or a death. The "
                "PDE knows nothing of that, so it no longer describes them: from here on "
                "wasserstein is NaN and no overlay is drawn."
            )

    def pass_on(self, changes: Mapping[str, Any]) -> None:
        """Give the PDE its share of a change of parameters. If it refuses, it is unchanged."""
        shared = {
            name: value
            for name, value in FieldParameters.pick(changes).items()
            if name.partition(".")[0] not in ("initial", "types")
        }
        if self.field is not None and shared:
            self.field.update_quietly(shared)

    def note_new_parameters(self, before: CellParameters, after: CellParameters, t: float) -> None:
        """Bring the record and the density into line with parameters that changed at time t."""
        if self.field is None:
            return
        if t > 0:
            self._exposure = self.exposure(before).until(t, before)

        # The density may still have a spike for each cell, which a new term could take for a
        # crowd. `cells_as_density.py` explains that.
        if spikes_would_mislead(before) == spikes_would_mislead(after):
            return
        if t == 0:
            if self._lane.cell_count > 0 and not starts_from_profile(after):
                self.field.set_state(self._field_from_cells(after, t).get_state())
        elif spikes_would_mislead(after):
            evened = [without_spikes(density, after) for density in self.field.densities]
            self.field.set_state({"densities": np.array(evened)})

    # Storing

    def stored_record(self, p: CellParameters) -> dict[str, Any]:
        """The record as plain data."""
        return vars(self._record) | {"exposure": self.exposure(p)._asdict()}

    def restore_record(self, stored: Mapping[str, Any]) -> None:
        """Take up what `stored_record` gave."""
        self._record = _Record(**{name: bool(stored[name]) for name in vars(_Record())})
        self._exposure = Exposure.from_plain(stored["exposure"])


def starts_from_profile(p: CellParameters) -> bool:
    """Whether the PDE starts from the density that the cells are drawn from, and not from them."""
    has_given_positions = isinstance(p.entries("initial")[0], np.ndarray)
    return p.pde_start == "profile" and not has_given_positions


def exposure_at_start(p: CellParameters) -> Exposure:
    """Cells that were drawn from the PDE's profile differ from it by chance from the outset."""
    return Exposure(sampled=float(starts_from_profile(p)))


def _is_too_slow_to_follow(field: MeanField, p: CellParameters) -> bool:
    return field.total_mass > MOST_GROWTH * p.mass and field.step_size() < p.dt / MOST_STEPS
