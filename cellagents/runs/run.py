"""`Run`: a model of cells together with its recorded frames."""

import contextlib
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from cellagents.engine.advance import TooMuchWork
from cellagents.migrations.pickles import upgraded_run
from cellagents.model.cell_model import STATE_VERSION, CellModel
from cellagents.model.stock import is_stock
from cellagents.output.files import PathLike, check_free
from cellagents.output.notebook_tables import paragraph, result_as_html, table
from cellagents.output.units import Units, check_units
from pde_companion.inputs.checks import InputError, show

from .cell_attributes import check_names, joined
from .checkpoints import Checkpoints, pauses
from .frame import Frame, parents_of
from .frame_times import MAX_VALUES, USUAL_VALUES, check_record_every, frame_times, thinned
from .recording import Recording, watched

# xarray is slow to import. It is imported, with the modules that need it, only to save or load.
if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

# When cells divide, frames are thinned once a file of them would hold too many positions.
THINNING_LIMIT = 4 * USUAL_VALUES  # for the default spacing; with `record_every` it is MAX_VALUES
THINNED_SHARE = 0.7  # Thinning goes to this share of the limit, so that it is not soon due again.
FEWEST_AFTER_THINNING = 4


class Run(Recording):
    """Runs a model and records it, for plots, movies, tracks and a file that can be resumed.

    Args:
        model: The model. It is recorded from its present state on.
        record_every: The model time between frames. By default up to 300 frames are kept, and
            fewer when they would pass 40 MB.
        record_attributes: The names of attributes of your own cells, such as `["age", "state"]`, to
            record in each frame. They become columns of `tracks`, are saved with the run, and can
            colour its figures. Their values may be numbers, words, or True and False.
        units: The real units to draw in. They change no result.

    Attributes:
        model: The model. You may change it between calls of `advance_to`, as with `model.update`.
        frames: The recorded moments, in order of time.
        record_every: As given.
        record_attributes: As given, as a tuple.
        units: As given. Assign other units to draw the same run in those.

    Example:
        >>> from cellagents import CellModel, Run
        >>> run = Run(CellModel(n_cells=20, rng=1), record_every=0.5)
        >>> run.advance_to(1)
        >>> [frame.t for frame in run.frames]
        [0.0, 0.5, 1.0]
        >>> run.save("run.nc")
        >>> resumed = Run.load("run.nc")
        >>> resumed.advance_to(2)
        >>> len(resumed.frames)
        5
    """

    def __init__(
        self,
        model: CellModel,
        record_every: float | None = None,
        *,
        record_attributes: str | Iterable[str] = (),
        units: Units | None = None,
    ) -> None:
        if not isinstance(model, CellModel):
            raise InputError(
                f"model is {show(model)}; give a CellModel, as in Run(CellModel(pde=True))."
            )
        units = check_units(units)
        self.model = model
        self.record_every = None if record_every is None else check_record_every(record_every)
        self.record_attributes = check_names(record_attributes, model)
        self._asked_for: tuple[float, ...] = ()  # every time that was given as `also_at`
        super().__init__(Frame.of(model, attributes=self.record_attributes), units)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"state_version": STATE_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if state.pop("state_version", None) != STATE_VERSION:
            state = upgraded_run(state)
        vars(self).update(state)

    # Showing

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._in_words()}>"

    def _repr_html_(self) -> str:
        rows = pd.DataFrame([frame.metrics for frame in self.frames])
        heading = paragraph(f"A run: {self._in_words()}. These are the metrics of its frames.")
        return result_as_html(heading, table(rows, most_rows=10))

    def _in_words(self) -> str:
        first, last = self.frames[0], self.frames[-1]
        with_pde = "" if last.density is None else " and their PDE"
        if len(self.frames) == 1:
            frames = f"one frame at t = {last.t:g}"
        else:
            frames = f"{len(self.frames):,} frames from t = {first.t:g} to {last.t:g}"
        return f"{len(last.ids):,} cells{with_pde}, in {frames}"

    def plot(
        self, title: str | None = None, *, colour_by: str | None = None, units: Units | None = None
    ) -> "Figure":
        """Draw the whole run on one sheet, as `plots.summary_figure` does.

        Args:
            title: A heading for the sheet.
            colour_by: One of `record_attributes`, by which to colour the trajectories.
            units: The units to draw in. By default, those of the run.

        Returns:
            A new figure. A notebook shows it, and `plots.save_figure` writes it to a file.
        """
        from .figures.sheets import summary_figure  # Matplotlib is slow to import.

        return summary_figure(self, title, colour_by=colour_by, units=units)

    # Recording

    def advance_to(
        self,
        until: float,
        *,
        also_at: Iterable[float] = (),
        save_as: PathLike | None = None,
        overwrite: bool = False,
        progress: bool = False,
    ) -> None:
        """Run the model up to a time, and record frames on the way.

        Ctrl-C takes effect after the step in hand, so the run is left whole and can go on. The
        signals SIGTERM and SIGHUP, as from a cluster's time limit, count as Ctrl-C.

        Args:
            until: The model time at which to stop.
            also_at: Times for extra frames. Those beyond `until` are kept for later calls.
            save_as: A file in which to `save` the run: about once a minute, at Ctrl-C, and at the
                end. If the process is killed, `Run.load` carries on from there.
            overwrite: Whether that file may exist already.
            progress: Whether to show a progress bar.

        Raises:
            InputError: If `until` is in the past, the run would be too long or too large, or the
                file is taken.
        """
        model = self.model
        start = model.t
        self._asked_for = (*self._asked_for, *also_at)
        extra_times = [t for t in self._asked_for if start < t < until]
        frame_stops = deque(sorted([*self.plan(until), *extra_times]))
        checkpoints = Checkpoints(save_as, overwrite, self._save_without_recording, self._size)

        # The user may have changed the model since the last frame.
        self.record()
        with watched(start, until, progress and bool(frame_stops)) as should_stop_at:

            def at_stop() -> bool:
                if _drop_reached(frame_stops, model):
                    self.record()
                if is_stock(type(model).step):  # A user's own `step` cannot go on from its middle.
                    checkpoints.save_if_due()
                return should_stop_at(model.t)

            stops = [*frame_stops, *pauses(model, until)]
            try:
                with contextlib.closing(model.steps_to(until, stops, at_stop)) as steps:
                    for _ in steps:
                        if should_stop_at(model.t):
                            break
                        checkpoints.save_if_due()
            except TooMuchWork:
                # A run can grow too stiff on its way. What it has reached by then is kept.
                if model.t > start:
                    self.record()
                    checkpoints.save()
                raise
            self.record()
            checkpoints.save()

    def plan(self, until: float) -> list[float]:
        """Work out when `advance_to` would record, without running anything.

        Args:
            until: The model time at which the run would stop.

        Returns:
            The times of the regular frames after the present one. The last is `until`.

        Raises:
            InputError: If `until` is in the past, or the run would be too long or too large.
        """
        model = self.model
        times = frame_times(
            model.parameters, model.t, until, self.record_every, self._frame_size(), self.frames
        )
        if times and model.pde is not None:
            model.pde.check_work(until)
        return times

    def record(self) -> None:
        """Add the model's present state as a frame, in place of any other at this time."""
        frame = self._add_present(self.frames)
        if frame.parameters.division_rate:
            # A file gives every cell that ever lived a place in each frame. Ids count up from 1,
            # so the highest tells about how many cells that is.
            cells_ever = frame.ids.max(initial=0)
            limit = MAX_VALUES if self.record_every else THINNING_LIMIT
            limit //= 1 + len(self.record_attributes)
            if len(self.frames) * cells_ever > limit:
                self._thin(max(FEWEST_AFTER_THINNING, int(THINNED_SHARE * limit / cells_ever)))

    def _add_present(self, frames: list[Frame]) -> Frame:
        frame = Frame.of(self.model, frames[-1], self.record_attributes)
        if frames[-1].t == frame.t:
            frames.pop()
        frames.append(frame)
        return frame

    def _thin(self, count: int) -> None:
        """Keep about `count` frames, evenly in time, and those that `also_at` asked for."""
        self.frames = thinned(self.frames, count, self._asked_for)
        if self.record_every:
            self.model.warn_once(
                "The population has outgrown the limit on recorded positions, "
                "so frames are thinned."
            )

    def _size(self) -> int:
        """About how many numbers the frames hold."""
        return len(self.frames) * self._frame_size()

    def _frame_size(self) -> int:
        """How many positions, attributes and densities a frame of the model would hold now."""
        parameters = self.model.parameters
        size = len(self.model.space.x) * (1 + len(self.record_attributes))
        if self.model.pde is not None:
            size += parameters.n_bins
            if parameters.n_types > 1:
                size += parameters.n_types * parameters.n_bins
        return size

    # Tables

    def metrics(self) -> pd.DataFrame:
        """Get the table of the model's datacollector.

        Returns:
            A row at the start and after every step, with the time `t` and a column for each metric.
        """
        return self.model.datacollector.get_model_vars_dataframe()

    def tracks(self) -> pd.DataFrame:
        """Get the recorded positions as a tidy table.

        Returns:
            A row for each living cell in each frame, with the columns `time`, `cell` (its id) and
            `position`. With several types there is also `type`. With growth there is also `parent`:
            the id of the cell's mother, or 0. With long jumps there is also `jumps`: how many the
            cell has made so far. Each of `record_attributes` has a column too.

        Example:
            >>> from cellagents import CellModel, Run
            >>> run = Run(CellModel(n_cells=20, rng=1), record_every=0.5)
            >>> run.advance_to(1)
            >>> tracks = run.tracks()
            >>> list(tracks.columns), len(tracks)
            (['time', 'cell', 'position'], 60)
        """
        frames = self.frames
        parameters = self.model.parameters
        ids = np.concatenate([frame.ids for frame in frames])
        cell_counts = [len(frame.ids) for frame in frames]
        columns = {
            "time": np.repeat([frame.t for frame in frames], cell_counts),
            "cell": ids,
            "position": np.concatenate([frame.positions for frame in frames]),
        }
        if parameters.n_types > 1:
            kinds = np.concatenate([frame.kinds for frame in frames if frame.kinds is not None])
            columns["type"] = np.array(parameters.type_names, object)[kinds]
        # The mass is measured if growth has been on at any time, even if it is off by now.
        if "total_mass" in frames[-1].metrics:
            columns["parent"] = parents_of(self.model, ids)
        if frames[-1].jumps is not None:
            columns["jumps"] = np.concatenate([frame.jump_counts() for frame in frames])
        for name in self.record_attributes:
            columns[name] = joined(frame.values_of(name) for frame in frames)
        return pd.DataFrame(columns)

    # Files

    def to_xarray(self) -> "xr.Dataset":
        """Record the present state, and gather the whole run in a dataset.

        Returns:
            The dataset that `save` writes. It has `position(time, cell)`, each metric over `time`,
            and with a PDE `density(time, x)`. The parameters are its attributes.
        """
        self.record()
        return self._dataset_of(self.frames)

    def _dataset_of(self, frames: list[Frame]) -> "xr.Dataset":
        from .netcdf import with_units
        from .saving import run_dataset

        dataset = run_dataset(self.model, frames, self.record_every)
        return with_units(dataset, check_units(self.units))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a NetCDF file that `xarray.open_dataset` opens and `Run.load` carries on.

        Args:
            path: The file's name, such as "run.nc". It is written whole or not at all.
            overwrite: Whether an existing file may be replaced.

        Raises:
            InputError: If the path is taken, or its folder cannot be written in.
        """
        from .netcdf import write

        check_free([Path(path)], overwrite)
        write(self.to_xarray(), Path(path), overwrite)

    def _save_without_recording(self, path: Path, overwrite: bool) -> None:
        """The file needs a frame of this moment. The run keeps none, so it repeats exactly."""
        from .netcdf import write

        frames = list(self.frames)
        self._add_present(frames)
        write(self._dataset_of(frames), path, overwrite)

    @classmethod
    def load(cls, path: PathLike, **code: object) -> Self:
        """Read a saved run, ready to go on exactly as an unbroken one would.

        Args:
            path: A file that `save` or the command `cellagents run` wrote.
            **code: Your own code, which a file cannot hold. Pass again whichever of `weight`,
                `crowding_weight`, `cue`, `jump_target`, `cell_class` and `model_class` was your
                own. List any other classes of agent as `agent_classes`. Add any keywords that your
                model class needs.

        Returns:
            The run with all its frames, and its model at the last of them.

        Raises:
            InputError: If the file is missing, damaged or no saved run, or if it needs code that
                was not passed.
        """
        from .loading import read_run

        saved = read_run(Path(path), code)
        run = cls(saved.model, saved.record_every, units=saved.units)
        run.frames = saved.frames
        run.record_attributes = tuple(saved.frames[-1].attributes or ())
        return run


def _drop_reached(times: deque[float], model: CellModel) -> bool:
    """Take out the times that the model has reached, and return whether there were any."""
    count = len(times)
    while times and model.machinery.clock.ticks_to(times[0]) == 0:
        times.popleft()
    return len(times) < count
