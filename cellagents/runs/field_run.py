"""`FieldRun`: the PDE alone, together with its recorded frames."""

from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from cellagents.metrics.measures import measure_field
from cellagents.output.own_warnings import caught_warnings
from cellagents.output.units import Units
from cellagents.parameters import STEP_TOLERANCE
from pde_companion import AccuracyWarning, InputError, MeanField
from pde_companion.inputs.checks import check_number
from pde_companion.mean_field import field_for

from .frame import Frame
from .frame_times import MAX_VALUES, check_record_every, recorded_values
from .recording import Recording, watched

USUAL_FRAMES = 150

# A field that is solved again stops at other times, so it differs a little from the original. Their
# cumulative masses may differ on average by this share of the whole mass.
REPLAY_TOLERANCE = 0.002


class FieldRun(Recording):
    """Solves a `MeanField` and records it, in frames that have a density and no cells.

    Args:
        field: The PDE. It is recorded from its present state on.
        units: The names of the user's units, and the coordinates to draw in.
    """

    def __init__(self, field: MeanField, units: Units | None = None) -> None:
        super().__init__(Frame.of_field(field), units or Units())
        self.field = field
        self._rows: list[dict[str, float]] = []  # the metrics of the frames measured so far

    @classmethod
    def replayed(cls, field: MeanField) -> Self:
        """Record the past of a field, which keeps no history, by solving it again from its start.

        Raises:
            InputError: If that does not lead to the field's present density.
        """
        # The original field has given the same warnings.
        with caught_warnings(AccuracyWarning):
            run = cls(field_for(field.parameters, field.parameters.initial))
            run.advance_to(field.t)
        cumulative_difference = np.cumsum(run.field.densities - field.densities, axis=1)
        if np.abs(cumulative_difference).mean() > REPLAY_TOLERANCE * field.density.sum():
            raise InputError(
                "This MeanField was changed in mid-run, and keeps no history to draw. Plot its "
                "density at each time as it advances, or record a Run of a CellModel with pde=True."
            )
        return run

    def advance_to(self, until: float, every: float | None = None, progress: bool = False) -> None:
        """Solve up to a time, and record frames on the way. Ctrl-C takes effect at the next frame.

        Args:
            until: The model time at which to stop.
            every: The time between frames. By default there are `USUAL_FRAMES` of them.
            progress: Whether to show a progress bar.
        """
        times = self._plan(until, every)
        if not times:
            return
        with watched(self.field.t, times[-1], progress) as should_stop_at:
            for t in times:
                self.field.advance_to(t)
                self.frames.append(Frame.of_field(self.field))
                if should_stop_at(t):
                    break

    def metrics(self) -> pd.DataFrame:
        """A row for each frame, with the time `t` and a column for each metric."""
        return pd.DataFrame(self._measured_rows())

    def save(self, path: Path) -> None:
        """Write the frames and their metrics to a NetCDF file, in place of any that is there."""
        # These import xarray, which is slow.
        from .netcdf import with_units, write
        from .saving import field_dataset

        dataset = field_dataset(self.field, self.frames, self._measured_rows())
        write(with_units(dataset, self.units), path)

    def _plan(self, until: float, every: float | None) -> list[float]:
        """The times of the frames up to `until`. A request beyond the limits is refused."""
        start = self.field.t
        until = check_number("until", until, start)
        every = (until - start) / USUAL_FRAMES if every is None else check_record_every(every)
        if until == start:
            return []
        values = recorded_values((until - start) / every, self.field.densities.size)
        if values > MAX_VALUES:
            raise InputError(
                f"A frame every {every:g} would record {values:.2g} numbers; raise record_every."
            )
        self.field.check_work(until)

        # A time that only rounding sets apart from `until` gets no frame of its own.
        before_end = np.arange(start + every, until - STEP_TOLERANCE * every, every)
        # Twelve digits turn a time like 0.30000000000000004 into 0.3.
        return [float(f"{t:.12g}") for t in before_end] + [until]

    def _measured_rows(self) -> list[dict[str, float]]:
        """Each frame's metrics. They are measured on request, as that is slower than solving."""
        for frame in self.frames[len(self._rows) :]:
            self._rows.append(_measure(frame))
        return self._rows


def _measure(frame: Frame) -> dict[str, float]:
    field = frame.field()
    assert field is not None
    row = {"t": field.t, **measure_field(field)}
    if field.parameters.division_rate:
        row["total_mass"] = field.total_mass
    return row
