"""Check what the user asked for against the data, and build the `Problem`."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from cellagents.data.lane_ends import PlacedData, is_off
from cellagents.data.measured import Measurements
from cellagents.data.placement import Placement
from cellagents.data.table import tidy_label
from cellagents.output.option_names import option
from cellagents.parameters import CellParameters
from cellagents.pressure_range import usual_range
from pde_companion.initial import own_mass
from pde_companion.inputs.checks import InputError, check_number, show, suggest
from pde_companion.inputs.dotted_keywords import parameter_of
from pde_companion.inputs.entries import dotted_names

from .free_parameters import choose_unknowns
from .problem import Problem, count_at_start
from .unknowns import GROWTH, LENGTHS, WEIGHTS, Unknowns

# The data give the start, and a fit chooses its own steps.
NOT_FOR_FITS = ("initial", "pde_start", "substeps")
# These have a dimension, and a default that is neither off nor a share of the lane.
WITH_DIMENSIONS = ("adhesion", "capacity", "radius", "diffusion")
COMPARED_BY_DEFAULT = ("adhesion", "diffusion")
COMPARABLE = (
    *WITH_DIMENSIONS,
    "persistence",
    "cue",
    "pressure",
    "wall_adhesion",
    *GROWTH,
    *LENGTHS[1:],
)
ADDED_BY_FIT = ("cue", "persistence", "division_rate")
# A lane's mass grows, or falls, if its logarithm changes by this much in the data's time.
NOTABLE_GROWTH = 0.04
NOTABLE_LOSS = 0.11  # just over a tenth of the mass
MOST_FRAMES_WEIGHED = 12
# A type's share must be positive, even if the first frame has none of its cells.
SHARE_OF_ABSENT_TYPE = 1e-9


def pose_problem(
    lane: PlacedData,
    free: list[str] | None,
    keywords: Mapping[str, Any],
    frame_interval: float | None,
    reference: object = None,
    compare: list[str] | None = None,
) -> Problem:
    """Build the problem from the arguments of `fit`. `keywords` are the model's parameters."""
    for name in NOT_FOR_FITS:
        if name in keywords:
            raise InputError(f"A fit starts from the data and takes no {name}; drop it.")
    place = lane.place
    frames = _frames_to_fit(place)
    interval = 1.0
    if frame_interval is not None:
        interval = check_number("frame_interval", frame_interval, 1e-15)
    times = (frames - frames[0]) * interval
    conditions = _conditions(place, reference, compare)

    # A value for a free parameter is a first guess. A free weight is the exception: its list stays
    # among the fixed keywords, and `Unknowns.keywords` overwrites its values one by one.
    named = list(free or [])
    guesses = {
        name: value for name, value in keywords.items() if name in named and name not in WEIGHTS
    }
    given = {name: value for name, value in keywords.items() if name not in guesses}
    if lane.is_ring:
        given["boundary"] = "periodic"
    fixed = _complete_fixed(given, place, times)
    named += _compared_but_not_free(compare or [], named, given)
    _refuse_terms_beyond_fit(place.data, named, keywords)

    left_open = _left_open(named, given, CellParameters.from_keywords(fixed))
    unasked = [*(left_open if free else []), *_growth_of_frames(place, named, given)]
    names = list(dict.fromkeys([*named, *left_open] if free else [*left_open, *named]))
    names += [name for name in unasked if name not in names]
    if not names:
        raise InputError(
            f"{', '.join(WITH_DIMENSIONS)} are all fixed; name what to fit ({option('free')})."
        )
    if place.data.tracks is not None and ("pressure" in names or fixed.get("pressure")):
        # The default range depends on adhesion and pressure. The search needs a drift that is
        # linear in those two, so the range is held.
        usual = usual_range(CellParameters.from_keywords(fixed))
        fixed["pressure_radius"] = fixed.get("pressure_radius") or usual
    densest = _highest_density(place, CellParameters.from_keywords(fixed).mass)
    unknowns = choose_unknowns(names, fixed, times[-1], densest)
    return Problem(
        place=place,
        frames=frames,
        times=times,
        densest=densest,
        unknowns=unknowns,
        guesses=guesses,
        given=frozenset(map(parameter_of, keywords)),
        is_view=lane.is_view,
        stage=lane.stage,
        conditions=conditions,
        compared=_compared(compare, unknowns, named) if len(conditions) > 1 else (),
        unasked=tuple(unasked),
    )


def _conditions(place: Placement, reference: object, compare: list[str] | None) -> tuple[str, ...]:
    """Return the names of the conditions, with the reference first."""
    data = place.data
    if data.conditions is None:
        if reference is not None or compare is not None:
            raise InputError(
                f"{option('reference')} and {option('compare')} are for a comparison; name the "
                f"column of the conditions ({option('condition_column')})."
            )
        return ("",)
    names = [str(name) for name in pd.unique(data.conditions)]
    for one, other in itertools.combinations(names, 2):
        if one.casefold() == other.casefold():
            raise InputError(
                f"{data.name} has both the conditions {one!r} and {other!r}; spell them alike if "
                "they are one, and else give them names that differ in more than their case."
            )
    is_later = (data.frames > place.frame) & ~place.rows_at_start()
    for name in set(names) - set(pd.unique(data.conditions[is_later])):
        raise InputError(
            f"No lane of the condition {name!r} has two frames to fit; leave it out "
            f"({option('where')})."
        )
    first = names[0] if reference is None else tidy_label(reference)
    if first not in names:
        raise InputError(
            f"The reference is {show(reference)}, but {data.name} has no such condition. "
            f"{suggest(first, names)}"
        )
    return (first, *(name for name in names if name != first))


def _compared_but_not_free(
    compare: list[str], free: list[str], given: Mapping[str, Any]
) -> list[str]:
    """To compare a parameter is to fit it."""
    added = []
    for name in compare:
        parameter = parameter_of(name)
        if parameter not in COMPARABLE:
            hint = suggest(name, COMPARABLE)
            raise InputError(f"In compare, {show(name)} is no number that can be fitted. {hint}")
        is_free = name in free or (name == parameter and name in map(parameter_of, free))
        if not is_free and name in given:
            raise InputError(
                f"{name} is held at {show(given[name])}, so it cannot differ between the "
                f"conditions; drop that value, or take it out of {option('compare')}."
            )
        if not is_free and parameter not in free and name not in WITH_DIMENSIONS:
            added.append(name)
    return added


def _compared(compare: list[str] | None, unknowns: Unknowns, named: list[str]) -> tuple[str, ...]:
    if compare is None and unknowns.frees(*COMPARED_BY_DEFAULT):
        # The fit may add these by itself. The user then had no chance to say that they are shared.
        added = [name for name in ADDED_BY_FIT if name not in map(parameter_of, named)]
        return (*COMPARED_BY_DEFAULT, *added)
    if compare is None:
        raise InputError(
            f"Neither {' nor '.join(COMPARED_BY_DEFAULT)} is fitted; say what may differ between "
            f"the conditions ({option('compare')})."
        )
    for name in compare:
        if not (name in unknowns.names or unknowns.frees(name)):
            fitted = [each.name for each in unknowns.each if each.parameter not in WEIGHTS]
            raise InputError(f"In compare, {name} is no fitted number. {suggest('', fitted)}")
    return tuple(compare)


def _refuse_terms_beyond_fit(
    data: Measurements, free: list[str], keywords: Mapping[str, Any]
) -> None:
    """A fit must not pass over a term that the user has switched on."""
    switched_on = {name: show(value) for name, value in keywords.items() if not is_off(value)}
    for name, value in (switched_on | dict.fromkeys(free, "free")).items():
        parameter = parameter_of(name)
        if parameter == "jump_rate" and data.tracks is not None:
            raise InputError(
                f"{name} is {value}, but a fit of tracks cannot tell jumps from other moves; "
                "drop it, or fit the frames without their track column."
            )
        if parameter == "persistence" and data.tracks is None:
            raise InputError(
                f"{name} is {value}, but data without tracks are fitted by the PDE, which has no "
                "persistence; drop it."
            )


def _frames_to_fit(place: Placement) -> np.ndarray:
    data = place.data
    frames = np.unique(data.frames[data.frames >= place.frame])
    if len(frames) < 2:
        if data.frame_name is None:
            remedy = f"name their column ({option('frame_column')})"
        else:
            remedy = "give a later one"
        raise InputError(
            f"{data.name} has only one frame to fit, and a fit needs two or more; {remedy}."
        )
    return frames


def _left_open(free: list[str], given: Mapping[str, Any], parameters: CellParameters) -> list[str]:
    """Name what has a dimension and an effect, but is neither given nor free. It must be fitted.

    The model's own defaults suit only a lane from -1 to 1, and mean nothing in a file's units.
    """
    settled = {*free, *given}

    def open_entries(parameter: str) -> list[str]:
        entries = {name for name in settled if parameter_of(name) == parameter}
        if not entries or parameter in entries:
            return [] if entries else [parameter]
        per = parameters.declarations()[parameter].per
        indices = dotted_names(parameter, per, parameters.type_names)
        taken = {index for name in entries for index in indices.get(name, ())}
        return [name for name in parameters.entry_names(parameter) if indices[name][0] not in taken]

    adhesions = open_entries("adhesion")
    may_pull = {"adhesion", "wall_adhesion"} & set(map(parameter_of, free))
    in_use = {"adhesion", "diffusion"}
    if adhesions or may_pull or parameters.senses:
        in_use |= {"radius"} if parameters.saturation == "none" else {"radius", "capacity"}
    return [entry for name in WITH_DIMENSIONS if name in in_use for entry in open_entries(name)]


def _growth_of_frames(place: Placement, free: list[str], given: Mapping[str, Any]) -> list[str]:
    """Name the parameters of growth that are left open, if the mass of some lane grows."""
    settled = set(map(parameter_of, [*free, *given]))
    if place.data.tracks is not None or "division_rate" in settled:
        return []
    changes = {name: _change_of_mass(lane) for name, lane in place.by_lane().items()}
    fading = min(changes, key=lambda name: changes[name])
    if place.data.values is not None and changes[fading] < -NOTABLE_LOSS:
        where = f" of {fading!r}" if fading else ""
        raise InputError(
            f"The area under the profiles{where} falls by {-np.expm1(changes[fading]):.0%}, but "
            "the model's cells can neither fade nor leave. If that is bleaching, divide each frame "
            f"by its area. To fit the profiles as they are, give {option('division_rate', 0)}."
        )
    return [
        name for name in GROWTH if name not in settled and max(changes.values()) > NOTABLE_GROWTH
    ]


def _change_of_mass(lane: Placement) -> float:
    """Return the change in the logarithm of the mass along its trend, or 0 if it may be noise."""
    frames = np.unique(lane.data.frames)
    frames = frames[:: math.ceil(len(frames) / MOST_FRAMES_WEIGHED)]
    masses = np.array([lane.mass(frame) for frame in frames])
    if len(frames) < 2 or not masses.all():
        return 0.0
    trend = stats.linregress((frames - frames[0]) / np.ptp(frames), np.log(masses))
    # Each frame may show another sample of cells, whose number then varies by chance.
    by_counting = math.sqrt(2 / masses.min()) if lane.data.values is None else 0.0
    by_scatter = trend.stderr if len(frames) > 2 else 0.0
    return float(trend.slope) if abs(trend.slope) > 2.5 * max(by_scatter, by_counting) else 0.0


def _complete_fixed(given: dict[str, Any], place: Placement, times: np.ndarray) -> dict[str, Any]:
    """Add to the user's fixed keywords what the data settle."""
    # A radius that is not given is free, or has no effect. It needs a value that suits the lane.
    defaults = {"radius": place.half_length / 2, "dt": float(np.diff(times).min())}
    if place.data.values is None:
        from_data = _keywords_from_cells(place, given)
    else:
        from_data = _keywords_from_profile(place, given)
    # The fixed methods need the user's time step. The adaptive one finds its own.
    method = {} if "dt" in given else {"integrator": "adaptive"}
    return defaults | given | from_data | method | {"half_length": place.half_length}


def _keywords_from_profile(place: Placement, given: Mapping[str, Any]) -> dict[str, Any]:
    """A profile settles the mass, and the shares of any types in it."""
    if given.get("mass") not in (None, "initial"):
        raise InputError(
            f"mass is {show(given['mass'])}, but a profile is fitted in its own densities; drop it."
        )
    masses = []
    masses_of_types: Counter[str] = Counter()
    for name, lane in place.by_lane().items():
        masses.append(own_mass(lane.initial(), place.half_length))
        if not masses[-1]:
            raise InputError(
                f"The first frame of {name or place.data.name} is zero everywhere; start from a "
                f"later one ({option('frame')})."
            )
        if place.data.types is not None:
            starts = lane.initial_by_type().items()
            masses_of_types.update({kind: own_mass(u, place.half_length) for kind, u in starts})
    keywords: dict[str, Any] = {"mass": float(np.mean(masses))}
    if place.data.types is not None:
        keywords["types"] = _type_shares(place, masses_of_types, given)
    return keywords


def _keywords_from_cells(place: Placement, given: Mapping[str, Any]) -> dict[str, Any]:
    """Cells settle their own number and types, and the mass if that is "initial".

    A cell weighs the same in every lane: the mass over the mean number in a lane at the start.
    """
    data = place.data
    at_start = place.rows_at_start()
    spots = pd.DataFrame({"lane": data.group_numbers(), "frame": data.frames})
    counts = spots[data.frames >= place.frame].groupby(["lane", "frame"]).size()
    mean_count = counts.groupby("lane").agg(lambda each: count_at_start(each.to_numpy())).mean()
    count = round(mean_count)
    keywords = {"n_cells": given.get("n_cells", count)}
    if given.get("mass") == "initial":
        keywords["mass"] = count
    elif "n_cells" not in given and count != mean_count:
        # The model's number of cells is whole, so its mass is rounded along with it.
        mass = CellParameters.declarations()["mass"].check("mass", given.get("mass", 1.0))
        keywords["mass"] = mass * count / mean_count
    if data.types is not None:
        keywords["types"] = _type_shares(place, Counter(data.types[at_start].tolist()), given)
    elif given.get("types") is not None:
        raise InputError(
            "types is given, but not which cell has which; "
            f"name that column ({option('type_column')})."
        )
    return keywords


def _type_shares(
    place: Placement, amounts: Counter[str], given: Mapping[str, Any]
) -> dict[str, float]:
    """List each type's amount at the start, in the user's order of types if there is one."""
    data = place.data
    in_data = np.unique(np.asarray(data.types)[data.frames >= place.frame]).tolist()
    names = CellParameters(types=given.get("types") or in_data).type_names
    if sorted(names) != in_data:
        raise InputError(
            f"types is {show(names)}, but {data.name} has {show(in_data)}; give those, or drop "
            "types."
        )
    return {name: max(amounts[name], SHARE_OF_ABSENT_TYPE) for name in names}


def _highest_density(place: Placement, mass: float) -> float:
    data = place.data
    if data.values is not None:
        return float(data.values[data.frames >= place.frame].max())
    # Cells are counted in the first and the last frame, and in quarters of the lane, so that one
    # tall peak does not set the scale of every unknown.
    highest = []
    for rows in (place.rows_at_start(), data.rows(data.frames.max())):
        heights, _ = np.histogram(data.x[rows].clip(*place.ends), 4, place.ends, density=True)
        highest.append(heights.max())
    return mass * max(highest)
