"""What the browser needs to draw one moment.

A *frame* is a header, which travels as JSON, and named arrays, which travel as bytes. A *dot* is a
cell that is drawn; of many cells only a sample is. `static/frames.js` lists what a frame holds.
"""

import math
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

from cellagents.drawing.colours import TYPE_COLOURS
from cellagents.model.cell_model import MESH_POINTS, CellModel
from cellagents.model.changes import Mark, marks
from cellagents.output.units import MODELS_UNITS, Units
from cellagents.parameters import CellParameters
from pde_companion import MeanField
from pde_companion.initial import coarsen

from .frame_labels import Adviser, Labels, advice_for_programmer, find_labels
from .moment import Moment

MOST_DOTS = 1000
FINE_BARS = 200  # of the histogram that is shown when the peaks are narrow
MOST_BINS = 500  # of the PDE's density. More would not show on a screen.
ID_LIMIT = 2**24  # A 32-bit float holds every whole number up to here.
# The ids times this number, modulo 1, are spread evenly between 0 and 1. The cells with the lowest
# such values are the dots. history.js picks its tracks in the same way, so each track is a dot.
SHUFFLE = 0.7548776662
SHORTEST_TIME_AXIS = 30  # as in stage.js
MARKS_ON_TIME_AXIS = 25  # There is room to label about so many changes.
MOST_MARKED_CHANGES = 500

_UNIT_MESH = np.linspace(-1, 1, MESH_POINTS)

Arrays = dict[str, np.ndarray]


class Header(TypedDict):
    """The part of a frame that travels as JSON. Whoever sends it may add the last five keys."""

    types: list[tuple[str, str]] | None
    t: float
    cells: int
    halfLength: float
    even: float
    radius: float
    periodic: bool
    saturates: bool
    ownLaw: bool
    w1: float | None
    remarks: list[str]
    advice: str
    uneven: bool
    lengths: list[list[object]]  # For each array, this begins with its name and its length.
    run: NotRequired[int | str]
    start: NotRequired[float]
    end: NotRequired[float]
    is_slow: NotRequired[bool]  # whether the app has had to shorten the time step very much
    marks: NotRequired[list[Mark]]


class Freshness(NamedTuple):
    """For how many frames the slower parts of a frame may serve, to save time."""

    labels: int
    fields: int  # the drift and the saturation


FRESH = Freshness(labels=1, fields=1)
IN_PLAY = Freshness(labels=10, fields=1)
IN_A_CROWD = Freshness(labels=30, fields=5)


class Packer:
    """Turns the moments of one run into frames, and remembers what a later frame can reuse.

    It takes the very same array of ids to mean that the cells are the same.

    Args:
        units: The units of the numbers within remarks. All else stays in the model's.
        advise: Words the remedy for a gap between cells and PDE, to suit the page's reader.
    """

    def __init__(
        self, units: Units = MODELS_UNITS, advise: Adviser = advice_for_programmer
    ) -> None:
        self._units = units
        self._advise = advise
        self._sample = np.empty(0, int)
        self._sampled_ids: np.ndarray | None = None
        self._fields: Arrays = {}
        self._fields_ids: np.ndarray | None = None
        self._fields_parameters: CellParameters | None = None
        self._fields_age = 0
        self._labels = Labels(averaged={}, remarks=[], uneven=False)
        self._labels_age = math.inf

    def pack(self, moment: Moment, freshness: Freshness = FRESH) -> tuple[Header, Arrays]:
        """The moment as a frame. Histograms, densities and drifts have a row for each type."""
        parameters = moment.parameters
        shown = self._choose_dots(moment.ids)
        dots = moment.x[shown]
        dot_kinds = moment.kinds[shown]
        bars = _number_of_bars(parameters.n_cells)
        fine_histogram = _fine_histogram(moment)
        pde_is_spiky = moment.pde_is_spiky()
        self._update_fields(moment, dots, dot_kinds, freshness.fields)
        self._update_labels(moment, fine_histogram, bars, pde_is_spiky, freshness.labels)

        arrays = {
            "x": dots,
            "id": _drawn_ids(moment.ids[shown]),
            "histogram": _merge_bars(fine_histogram, bars),
            "fineHistogram": fine_histogram,
            **self._fields,
        }
        if parameters.n_types > 1:
            arrays["dotType"] = dot_kinds
        if moment.jumps is not None:
            arrays["dotJumps"] = moment.jumps[shown] % ID_LIMIT
        if moment.pde is not None:
            if pde_is_spiky:
                arrays["density"] = _means_over_bars(moment.pde, bars)
            elif moment.pde.bins > MOST_BINS:
                arrays["density"] = _means_over_bars(moment.pde, MOST_BINS)
            else:
                arrays["density"] = moment.pde.densities
            for name, count in self._labels.averaged.items():
                arrays[name] = _means_over_bars(moment.pde, count)
        return _header(moment, self._labels, arrays), arrays

    def _choose_dots(self, ids: np.ndarray) -> np.ndarray | slice:
        """The rows of the cells to draw. They stay the same cells while others come and go."""
        if len(ids) <= MOST_DOTS:
            return slice(None)
        if ids is not self._sampled_ids:
            rank = (_drawn_ids(ids) * SHUFFLE) % 1
            self._sample = np.sort(np.argpartition(rank, MOST_DOTS)[:MOST_DOTS])
            self._sampled_ids = ids
        return self._sample

    def _update_fields(
        self, moment: Moment, dots: np.ndarray, dot_kinds: np.ndarray, lifetime: int
    ) -> None:
        is_same_law = moment.parameters is self._fields_parameters
        still_serve = self._fields_age < lifetime and moment.ids is self._fields_ids and is_same_law
        if not still_serve:
            self._fields = _drift_and_saturation(moment, dots, dot_kinds)
            self._fields_ids = moment.ids
            self._fields_parameters = moment.parameters
            self._fields_age = 0
        self._fields_age += 1

    def _update_labels(
        self,
        moment: Moment,
        fine_histogram: np.ndarray,
        bars: int,
        pde_is_spiky: bool,
        lifetime: int,
    ) -> None:
        still_serve = self._labels_age < lifetime and not pde_is_spiky
        if not still_serve:
            self._labels = find_labels(
                moment, fine_histogram.sum(axis=0), bars, pde_is_spiky, self._units, self._advise
            )
            # The labels of the PDE's start are out of date by the very next frame.
            self._labels_age = math.inf if pde_is_spiky else 0
        self._labels_age += 1


def as_bytes(arrays: Arrays) -> bytes:
    """The arrays end to end, as 32-bit floats. The header lists their lengths."""
    return np.concatenate([values.ravel() for values in arrays.values()], dtype="<f4").tobytes()


def mark_resolution(end: float) -> float:
    """Changes closer in time than this share one mark, on the time axis of a run of this length."""
    return max(end, SHORTEST_TIME_AXIS) / MARKS_ON_TIME_AXIS


def marks_of_model(model: CellModel, start: float) -> list[Mark]:
    """The marks for the latest changes in a model's own log, on a time axis from `start` on."""
    changes = model.change_log[-MOST_MARKED_CHANGES:]
    return marks(changes, start, mark_resolution(model.t - start))


def _header(moment: Moment, labels: Labels, arrays: Arrays) -> Header:
    parameters = moment.parameters
    return {
        "types": _types_with_colours(parameters),
        "t": moment.t,
        "cells": len(moment.x),
        "halfLength": parameters.half_length,
        "even": parameters.mass / (2 * parameters.half_length),
        "radius": parameters.radius,
        "periodic": parameters.periodic,
        "saturates": parameters.has_saturation,
        "ownLaw": moment.has_own_law,
        "w1": None if math.isnan(moment.distance) else moment.distance,
        "remarks": moment.remarks if moment.pde is None else labels.remarks,
        "advice": "" if moment.pde is None else labels.advice,
        "uneven": labels.uneven,
        "lengths": [[name, values.size] for name, values in arrays.items()],
    }


def _types_with_colours(parameters: CellParameters) -> list[tuple[str, str]] | None:
    if parameters.n_types == 1:
        return None
    return list(zip(parameters.type_names, TYPE_COLOURS, strict=False))


def _drawn_ids(ids: np.ndarray) -> np.ndarray:
    """Ids that count from 0, and that a 32-bit float holds exactly."""
    return (ids - 1) % ID_LIMIT


def _number_of_bars(n_cells: int) -> int:
    """More cells can fill more bars. Each of these numbers divides FINE_BARS."""
    if n_cells < 100:
        return 25
    if n_cells < 1000:
        return 50
    if n_cells < 10_000:
        return 100
    return FINE_BARS


def _fine_histogram(moment: Moment) -> np.ndarray:
    """The density of the cells in FINE_BARS bars, with a row for each type."""
    parameters = moment.parameters
    bar = ((moment.x / parameters.half_length + 1) * (FINE_BARS / 2)).astype(int)
    bar = np.minimum(bar, FINE_BARS - 1)  # A cell right at the upper wall is in the last bar.
    if parameters.n_types > 1:
        # The types' rows are laid end to end, so that one pass counts them all.
        bar += FINE_BARS * moment.kinds.astype(int)
    counts = np.bincount(bar, minlength=FINE_BARS * parameters.n_types)
    density_of_one_cell = parameters.cell_mass * FINE_BARS / (2 * parameters.half_length)
    return counts.reshape(parameters.n_types, FINE_BARS) * density_of_one_cell


def _merge_bars(fine_histogram: np.ndarray, bars: int) -> np.ndarray:
    n_types = len(fine_histogram)
    return fine_histogram.reshape(n_types, bars, -1).sum(axis=2) * (bars / FINE_BARS)


def _means_over_bars(pde: MeanField, bars: int) -> np.ndarray:
    return np.array([coarsen(density, bars) for density in pde.densities])


def _drift_and_saturation(moment: Moment, dots: np.ndarray, dot_kinds: np.ndarray) -> Arrays:
    """Both fields at each dot and on an even mesh, and the PDE's on that mesh too."""
    if moment.fields is None:
        return {}
    mesh = moment.parameters.half_length * _UNIT_MESH
    # One call serves the mesh and the dots, since each call has to go through all the cells.
    of_cells = moment.fields(np.concatenate([mesh, dots]))
    drift_by_type = np.atleast_2d(of_cells.drift)
    dot_columns = MESH_POINTS + np.arange(len(dots))
    saturates = moment.parameters.has_saturation  # A saturation that is always 1 is not sent.
    arrays = {
        "dotDrift": drift_by_type[dot_kinds, dot_columns],
        "drift": drift_by_type[:, :MESH_POINTS],
    }
    if saturates:
        arrays["dotSaturation"] = of_cells.saturation[MESH_POINTS:]
        arrays["saturation"] = of_cells.saturation[:MESH_POINTS]
    if moment.pde is not None:
        of_pde = moment.pde.fields(mesh)
        arrays["pdeDrift"] = of_pde.drift
        if saturates:
            arrays["pdeSaturation"] = of_pde.saturation
    return arrays
