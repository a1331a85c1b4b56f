"""Check what the user asked for against the data, and build the `Problem`."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from cellagents.data.lane_ends import PlacedData, is_off
from cellagents.data.measured import Measurements
from cellagents.data.placement import Placement
from cellagents.output.option_names import option
from cellagents.parameters import CellParameters
from cellagents.pressure_range import usual_range
from pde_companion.initial import own_mass
from pde_companion.inputs.checks import InputError, check_number, show
from pde_companion.inputs.dotted_keywords import parameter_of

from .free_parameters import choose_unknowns
from .problem import Problem
from .unknowns import WEIGHTS

FREE_BY_DEFAULT = ("adhesion", "capacity", "radius", "diffusion")
# A type's share must be positive, even if the first frame has none of its cells.
SHARE_OF_ABSENT_TYPE = 1e-9


def pose_problem(
    lane: PlacedData,
    free: list[str] | None,
    keywords: Mapping[str, Any],
    frame_interval: float | None,
) -> Problem:
    """Build the problem from the arguments of `fit`. `keywords` are the model's parameters."""
    for name in ("initial", "pde_start", "substeps"):
        if name in keywords:
            raise InputError(f"A fit starts from the data and takes no {name}; drop it.")
    place = lane.place
    _refuse_terms_beyond_fit(place.data, free or [], keywords)
    frames = _frames_to_fit(place)
    interval = 1.0
    if frame_interval is not None:
        interval = check_number("frame_interval", frame_interval, 1e-15)
    times = (frames - frames[0]) * interval

    given = frozenset(parameter_of(name) for name in keywords)
    if free is None:
        free = _default_free(keywords, given)
    # A value for a free parameter is a first guess. A free weight is the exception: its list stays
    # among the fixed keywords, and `Unknowns.keywords` overwrites its values one by one.
    guesses = {
        name: value for name, value in keywords.items() if name in free and name not in WEIGHTS
    }
    fixed = {name: value for name, value in keywords.items() if name not in guesses}
    if lane.is_ring:
        fixed["boundary"] = "periodic"
    fixed = _complete_fixed(fixed, free, place, times)
    densest = _highest_density(place, CellParameters.from_keywords(fixed).mass)
    unknowns = choose_unknowns(free, fixed, times[-1], densest)
    return Problem(place, frames, times, densest, unknowns, guesses, given, lane.is_view)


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


def _default_free(keywords: Mapping[str, Any], given: frozenset[str]) -> list[str]:
    """Return those of the usual parameters that are not given, and that have an effect."""
    left_out = set(given)
    if keywords.get("saturation") == "none":
        left_out.add("capacity")
    if "adhesion" in keywords and np.array_equal(keywords["adhesion"], 0):
        left_out |= {"capacity", "radius"}
    free = [name for name in FREE_BY_DEFAULT if name not in left_out]
    if not free:
        raise InputError(
            f"{', '.join(FREE_BY_DEFAULT)} are all fixed; name what to fit ({option('free')})."
        )
    return free


def _complete_fixed(
    given: dict[str, Any], free: list[str], place: Placement, times: np.ndarray
) -> dict[str, Any]:
    """Add to the user's fixed keywords what the data settle, and defaults in the data's units."""
    defaults = {
        # The model's own default radius suits only a lane from -1 to 1.
        "radius": place.half_length / 2,
        # Simulations take their dt from `Problem.time_step`. This one is a placeholder, so short
        # that it passes the parameters' checks at any division rate.
        "dt": float(np.diff(times).min()) * 1e-6,
    }
    if place.data.values is None:
        from_data = _keywords_from_cells(place, given)
    else:
        from_data = _keywords_from_profile(place, given)
    fixed = defaults | given | from_data | {"half_length": place.half_length}

    has_pressure = "pressure" in free or fixed.get("pressure")
    if place.data.tracks is not None and has_pressure and fixed.get("pressure_radius") is None:
        # The default range depends on adhesion and pressure. The search needs a drift that is
        # linear in those two, so the range is held.
        fixed["pressure_radius"] = usual_range(CellParameters.from_keywords(fixed))
    return fixed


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

    A cell weighs the same in every lane: the mass over the mean number in a lane's first frame.
    """
    data = place.data
    at_start = place.rows_at_start()
    mean_count = np.count_nonzero(at_start) / len(np.unique(data.group_numbers()[at_start]))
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
