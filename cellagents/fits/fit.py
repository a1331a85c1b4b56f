"""The public `fit`: read the data, pose the problem, estimate, and report."""

import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from cellagents.cell_keywords import OpenCellKeywords, cell_keywords
from cellagents.data.lane_ends import find_lane
from cellagents.data.measured import NONE, Column, Columns, Measurements, Where
from cellagents.data.readers import FileOrTable
from cellagents.data.several_files import as_sources, read_sources
from cellagents.output.files import PathLike, write_csv, write_text
from cellagents.output.option_names import option
from cellagents.output.page_format import Page, check_page
from cellagents.output.progress import Bar
from cellagents.output.result_folder import claimed
from cellagents.output.units import Units, check_units
from cellagents.parameters import CellParameters, choose_seed
from pde_companion.inputs.checks import AccuracyWarning, InputError, check_keywords, check_number
from pde_companion.inputs.dotted_keywords import parameter_of
from pde_companion.inputs.help_text import lists_parameters
from pde_companion.presets import left_to_preset

from .fit_result import FitResult
from .fitted_model import DATA_OF_MODEL, SETTINGS_OF_MODEL, FittedModel
from .from_frames.frame_fit import FrameFit
from .from_tracks.track_fit import TrackFit
from .problem import Problem
from .problem_setup import NOT_FOR_FITS, pose_problem
from .ranking import rank_models
from .unknowns import free_names
from .verdict import judge, remarks_on_settings

# The files for a result's tables, and the attributes that hold those.
TABLES = {
    "fit.csv": "table",
    "ratios.csv": "ratios",
    "by-well.csv": "wells",
    "covariance.csv": "covariance",
    "ranking.csv": "ranking",
}
PARAMETERS_OF_FITS = {
    name: declaration
    for name, declaration in CellParameters.declarations().items()
    if name not in NOT_FOR_FITS
}


@lists_parameters(PARAMETERS_OF_FITS)
def fit(
    data: FileOrTable | Sequence[FileOrTable],
    free: str | Sequence[str] | None = None,
    *,
    reference: str | float | None = None,
    compare: str | Sequence[str] | None = None,
    preset: str | None = None,
    lane: tuple[float, float] | None = None,
    view: tuple[float, float] | None = None,
    frame: float | None = None,
    frame_interval: float | None = None,
    clip: bool = False,
    position_error: float | None = None,
    rank: bool = False,
    seed: int = 0,
    out: PathLike | None = None,
    overwrite: bool = False,
    page: Page | None = None,
    units: Units | None = None,
    progress: bool = False,
    column: Column = None,
    frame_column: Column = None,
    density_column: Columns = None,
    type_column: Column = None,
    track_column: Column = None,
    group_column: Columns = None,
    condition_column: Column = None,
    where: Where = None,
    decimal: str | None = None,
    sheet: str | None = None,
    **keywords: Unpack[OpenCellKeywords],
) -> FitResult:
    """Fit the model to tracks, to density profiles, or to frames of cells without identities.

    Everything is in the data's own units. With tracks, each cell's steps are regressed on the
    model's drift, and simulations remove the bias. Otherwise the PDE is solved from the first
    frame on, and fitted to the later frames by least squares. For cells, the fitted model is
    then simulated. If it does not move as they do, the result says so, and gives no values.
    Several lanes count as replicates, and `condition_column` has their conditions compared.

    Args:
        data: The path of a file that `read_tracks`, `read_positions` or `read_profile` can read,
            or a DataFrame with the same columns. It needs two frames or more. In a list of those,
            each is a lane of its own.
        free: The parameters to fit, as a list or as one text with commas. The adhesion, capacity,
            radius and diffusion are fitted in any case, unless they are given or have no effect.
            The other choices are cue, weight, crowding_weight, pressure, wall_adhesion,
            local_radius, pressure_radius, division_rate, carrying_capacity and, for tracks,
            persistence. The fit frees cue, persistence and growth by itself if the data plainly
            show them. With types, "adhesion" frees the whole matrix, and a dotted name such as
            "diffusion.A" frees one entry. A weight is fitted as a list of its values.
        reference: The condition with which the others are compared. By default it is the first in
            the data.
        compare: The parameters that may differ between the conditions, in the same form as `free`.
            By default they are the adhesion and the diffusion. All others are shared.
        preset: The name of a set of parameters, such as "engulfment". It fixes those of its
            parameters that are not named in `free` or given as keywords. Its numbers must be in
            the data's units.
        lane: The positions of the two walls. By default they are the range of the data, or -1
            and 1 if the positions lie between those and on both sides of 0. A lane that lies
            elsewhere in the picture is shifted there.
        view: In place of `lane`, the edges of a picture that shows only part of a longer lane.
        frame: The value of the frame column to start from. By default it is the lowest.
        frame_interval: The time for one unit of the frame column. By default it is 1.
        clip: Whether to move cells outside the lane onto its ends, however far out they are.
            Otherwise that is done only if all are within 5% of the lane's length.
        position_error: For tracks, the standard deviation of the error in a measured position.
            By default it is fitted.
        rank: Whether also to rank the saturation laws against each other and against no adhesion.
        seed: The seed for the fit's simulations. The same seed gives the same result.
        out: A folder for fit.txt, the result's tables, the figure, and the fitted model as
            model.toml with model-data.csv. By default nothing is written.
        overwrite: Whether they may replace those of an earlier fit. The data are never replaced.
        page: The figure's format and size.
        units: The names of the data's units, as in `Units(length="µm", time="h")`. They label the
            results and change no number.
        progress: Whether to show a progress bar.
        column: The x column's name, or its number from 1, if the names leave it unclear.
        frame_column: Likewise for the column of frames or times.
        density_column: The column of densities. Naming it has the file read as profiles.
            Several columns, as a list, are the profiles of as many types.
        type_column: The column that names each cell's type.
        track_column: The column of identities. With "none", tracks are fitted without them.
        group_column: The column that names each row's lane, such as its well, or a list of such
            columns. The lanes are replicates, and their cells never meet. By default
            lanes are looked for. "none" pools all rows into one.
        condition_column: The column that names each lane's condition, such as its treatment. All
            conditions are then fitted at once, and compared. "none" says that the lanes are
            replicates of one condition, whatever else they differ in.
        where: Picks rows, as in {"condition": "control"}.
        decimal: The file's decimal mark, "." or ",".
        sheet: The name of a workbook's sheet.
        **keywords: The parameters below. A value fixes the parameter, or is a first guess if
            `free` names it. By default the data give `half_length` and `n_cells`.

    Returns:
        A `FitResult`. Its `table` has each value with a 95% interval, its `remarks` say how far to
        trust them, and its `parameters` are keywords for `CellModel`. Its `ratios` compare the
        conditions. Print it for a summary.

    Raises:
        InputError: If the data or an argument cannot be used, or the fit does not converge.

    Example:
        Find the diffusion of 100 simulated cells that do not adhere.

        >>> from cellagents import CellModel, Run, fit
        >>> run = Run(CellModel(n_cells=100, adhesion=0, diffusion=0.002, rng=1), record_every=0.1)
        >>> run.advance_to(2)
        >>> result = fit(run.tracks(), "diffusion", adhesion=0, lane=(-1, 1))
        >>> round(result.parameters["diffusion"], 3)
        0.002
    """
    model_keywords = cell_keywords(**keywords)
    reading = {
        "column": column,
        "frame_column": frame_column,
        "density_column": density_column,
        "type_column": type_column,
        "track_column": track_column,
        "group_column": group_column,
        "condition_column": condition_column,
        "where": where,
        "decimal": decimal,
        "sheet": sheet,
    }
    reader_options = {name: value for name, value in reading.items() if value is not None}
    check_keywords(
        set(map(parameter_of, model_keywords)), [*CellParameters.declarations(), *reading]
    )
    sources = as_sources(data)
    names = None if free is None else free_names(free)
    compared = None if compare is None else free_names(compare, "compare")
    to_be_fitted = [*(names or []), *(compared or [])]
    model_keywords = _fixed_by_preset(preset, to_be_fitted, model_keywords) | model_keywords
    if position_error is not None:
        position_error = check_number("position_error", position_error, 0)
    rng = np.random.default_rng(choose_seed(seed))
    page = check_page(page)
    units = check_units(units)
    _warn_of_scales(units)
    folder = Path("." if out is None else out)
    is_expected = {"ratios.csv": condition_column not in (None, NONE), "ranking.csv": rank}
    tables = [name for name in TABLES if is_expected.get(name, True)]

    with _holding(out, sources, _file_names(page, tables), overwrite):
        # Pose the problem.
        measured = read_sources(sources, reader_options)
        with _saying_on_failure(f"Read {measured.name}: {measured.origin}.", *measured.cautions):
            if measured.tracks is None:
                _refuse_track_options(measured, position_error, reader_options)
            found = find_lane(measured, model_keywords, frame, lane, view, clip, to_be_fitted)
            problem = pose_problem(
                found, names, model_keywords, frame_interval, reference, compared
            )
            time_remarks = _check_time_column(measured, frame_interval, units)
        if rank and not (problem.base.adhesions.any() or problem.unknowns.frees("adhesion")):
            raise InputError(
                "With adhesion 0 the saturations are all alike; free adhesion to rank them."
            )

        # Estimate.
        with (
            _saying_on_failure(_describe_lane(problem), *problem.place.cautions()),
            _progress_bar(_expected_ticks(problem, rank), shown=progress) as tick,
        ):
            method: TrackFit | FrameFit
            if measured.tracks is None:
                method = FrameFit(problem, tick)
            else:
                method = TrackFit(problem, position_error, tick)
            estimate = method.estimate(rng)
            ranking, ranking_remarks = rank_models(method, estimate, rng) if rank else (None, [])
        # A fit to tracks may have freed further parameters.
        problem = method.problem

        # Report.
        judgement = judge(problem, estimate)
        model = FittedModel(problem, estimate, judgement, units)
        if model.undetermined:
            command = ""
        elif out is None:
            command = model.command_from(sources, reader_options, frame)
        else:
            command = model.command_in(folder)
        result = FitResult(
            table=judgement.table,
            remarks=[
                *([estimate.misfit] if estimate.misfit else []),
                *judgement.remarks,
                *estimate.remarks,
                *ranking_remarks,
                *remarks_on_settings(problem, estimate),
                *time_remarks,
                *_remarks_on_identities(measured, reader_options),
            ],
            parameters=model.keywords,
            command=command,
            ranking=ranking,
            position_error=estimate.position_error,
            reading=_describe_data(problem, frame_interval, units),
            units=_units_of_file(problem, units),
            picture=estimate.picture,
            misfit=estimate.misfit,
            covariance=judgement.covariance,
            wells=judgement.wells,
            ratios=judgement.ratios,
            reference=problem.conditions[0],
        )
        if out is not None:
            model.write(folder)
            _write(result, folder, page)
    return result


def written_by_fit(result: FitResult, page: Page) -> list[str]:
    """Return the names of the files that a fit has written."""
    return _file_names(
        page, [name for name, of in TABLES.items() if getattr(result, of) is not None]
    )


def _file_names(page: Page, tables: list[str]) -> list[str]:
    return [*tables, "fit.txt", page.name("fit"), SETTINGS_OF_MODEL, DATA_OF_MODEL]


@contextmanager
def _holding(
    out: PathLike | None, sources: list[FileOrTable], names: list[str], overwrite: bool
) -> Iterator[None]:
    """Claim the folder for the fit's files, if it is to write any."""
    if out is None:
        yield
        return
    inputs = [Path(each) for each in sources if isinstance(each, str | os.PathLike)]
    with claimed(Path(out), "fit", inputs) as claim:
        claim.reserve(names, overwrite, optional=TABLES)
        yield


def _warn_of_scales(units: Units) -> None:
    if units.scale != 1 or units.time_scale != 1:
        warnings.warn(
            f"A fit is in the data's own units, so it takes only the names from {units}. To change "
            "the scales, multiply the positions in the table, and give frame_interval.",
            AccuracyWarning,
            stacklevel=3,
        )


def _fixed_by_preset(
    preset: str | None, free: list[str], given: Mapping[str, object]
) -> dict[str, Any]:
    """The data replace a preset's start and its cells, and what is free does not begin from it."""
    replaced = {*NOT_FOR_FITS, "n_cells", "types", *free}
    of_preset = left_to_preset(preset, given)
    return {name: value for name, value in of_preset.items() if name not in replaced}


@contextmanager
def _saying_on_failure(*sentences: str) -> Iterator[None]:
    """Add what was read to any error. A wrong column is the commonest cause of a failed fit."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{error}\n{' '.join(sentences)}") from error.__cause__


def _refuse_track_options(
    measured: Measurements, position_error: float | None, reader_options: Mapping[str, Any]
) -> None:
    if position_error is not None or reader_options.get("track_column", "none") != "none":
        raise InputError(
            f"position_error and track_column are for tracks, and {measured.name} is not read as "
            "such."
        )


def _remarks_on_identities(measured: Measurements, reader_options: Mapping[str, Any]) -> list[str]:
    if (
        measured.values is not None
        or measured.tracks is not None
        or "track_column" in reader_options
    ):
        return []
    return [
        "No column was recognised as saying which cell is which, so the cells were not followed. "
        f"Tracks show much more; if there is such a column, name it ({option('track_column')})."
    ]


def _check_time_column(
    measured: Measurements, frame_interval: float | None, units: Units
) -> list[str]:
    """Remark if time is only a count of frames, which has no unit, or if real times are scaled."""
    named_like_a_count = re.search("frame|slice|image|row", str(measured.frame_name), re.IGNORECASE)
    has_unit = re.search(r"[(\[_ ](s|sec|min|h|hr|hours?)\b", str(measured.frame_name).lower())
    if has_unit and not named_like_a_count and frame_interval not in (None, 1):
        return [
            f"{measured.frame_name!r} seems to hold real times, and they were multiplied by "
            f"{frame_interval:g}. Unless that changes their unit, drop {option('frame_interval')}."
        ]
    if frame_interval is not None or not named_like_a_count:
        return []
    if units.time:
        raise InputError(
            f"The time unit is {units.time!r}, but {measured.frame_name!r} counts frames; give the "
            f"time between two ({option('frame_interval')}), or name a column of times "
            f"({option('frame_column')})."
        )
    return [f"Time is counted in frames; {option('frame_interval')} gives the time between two."]


def _expected_ticks(problem: Problem, rank: bool) -> int:
    """Guess how many searches, simulations and PDE solves the fit will take."""
    if problem.data.tracks is not None:
        return 80 if rank else 60
    solves = 300 + 100 * (1 + len(problem.unknowns))
    return 3 * solves + 20 if rank else solves


@contextmanager
def _progress_bar(expected: int, shown: bool) -> Iterator[Callable[[], None]]:
    """Yield `tick`, a function that moves the bar on by one piece of work."""
    bar_format = "{l_bar}{bar}| {elapsed}"
    with Bar(disable=not shown, desc="fit", total=expected, bar_format=bar_format) as bar:

        def tick() -> None:
            # A search can take longer than expected, so keep the end a little ahead.
            bar.total = max(expected, int(1.05 * bar.n) + 2)
            bar.update()

        yield tick
        bar.total = bar.n


def _units_of_file(problem: Problem, named: Units) -> Units:
    """Return units that draw the model's lane where the file has it."""
    low, high = problem.place.ends
    is_profile = problem.data.values is not None
    return Units(named.length, named.time, origin=(low + high) / 2, own_density=is_profile)


def _describe_data(problem: Problem, frame_interval: float | None, units: Units) -> str:
    """Say what was read. Any cautions get a paragraph of their own, where they will be seen."""
    reading = f"{_describe_lane(problem)} {_describe_frames(problem, frame_interval, units)}"
    cautions = " ".join(problem.place.cautions())
    return f"{reading}\n\nTake care: {cautions}" if cautions else reading


def _describe_lane(problem: Problem) -> str:
    place = problem.place
    low, high = place.ends
    shape = "view" if problem.is_view else "ring" if problem.base.periodic else "lane"
    return f"{place.describe_reading()} The {shape} runs from {low:g} to {high:g} ({place.why})."


def _describe_frames(problem: Problem, frame_interval: float | None, units: Units) -> str:
    def with_unit(time: float) -> str:
        return f"{time:.4g} {units.time}" if units.time else f"a time of {time:.4g}"

    subject = "The PDE was fitted to" if problem.data.tracks is None else "The tracks have"
    longest = max(problem.by_lane().values(), key=lambda lane: lane.times[-1], default=problem)
    up_to = "" if problem.data.groups is None else "up to "
    text = (
        f"{subject} {up_to}{len(longest.times):,} frames, which span "
        f"{with_unit(longest.times[-1])}."
    )
    if frame_interval:
        text += f" One unit of {problem.data.frame_name!r} is {with_unit(frame_interval)}."
    return text


def _write(result: FitResult, folder: Path, page: Page) -> None:
    # Matplotlib is slow to import, and a fit that writes nothing does not need it.
    from .fit_figure import fit_figure

    for name, attribute in TABLES.items():
        table = getattr(result, attribute)
        if table is result.covariance:
            table = table.reset_index(names="parameter")
        if table is not None:
            write_csv(table, folder / name)
    write_text(f"{result.report()}\n\n{result.command}".rstrip() + "\n", folder / "fit.txt")
    page.write(lambda: fit_figure(result), folder, "fit")
