"""Warnings about settings that run, but perhaps not as the user means.

Each function returns its message, or "" if all is well.
"""

import math

import numpy as np

from cellagents.engine.terms import persistence, pressure
from cellagents.engine.window_sums import wild_weights
from cellagents.parameters import CellParameters
from cellagents.pressure_range import usual_range
from pde_companion.remarks import remarks
from pde_companion.terms.adhesion import strongest_pull

# In one time step, a cell should move no more than this share of its sensing range.
LONG_MOVE = 0.25

# In one time step, no more than this share of the cells should divide, or they overshoot capacity.
MANY_DIVISIONS = 0.1

# With a time step divided into this many parts, the user would wonder why the run is slow.
MANY_PARTS = 10


def about(p: CellParameters, fastest: float) -> list[str]:
    """All the messages for these parameters, where `fastest` is the greatest speed of any cell."""
    messages = [
        about_long_moves(p, fastest),
        *remarks(p, narrowest=2 * p.local_window),
        wild_weights(p),
    ]
    if p.carrying_capacity and p.division_rates.max() * p.dt > MANY_DIVISIONS:
        messages.append(
            f"In a step of dt = {p.dt:g}, over a tenth of the cells can divide at once. Lower dt."
        )
    return [message for message in messages if message]


def about_swept_types(types: object) -> str:
    """For a model that Mesa's `batch_run` builds.

    That makes a run for each item of any dictionary or list. Of `{"core": 0.5, "shell": 0.5}`, each
    run therefore gets one bare name.
    """
    is_bare_name = isinstance(types, str) and not any(mark in types for mark in ",={[")
    if not is_bare_name:
        return ""
    return (
        f"This run has only the type {types!r}, since batch_run makes a run for each name in "
        "types. For several types in one run, put them inside a list, as in "
        '"types": [{"core": 0.5, "shell": 0.5}].'
    )


def about_pressure(sorted_x: np.ndarray, p: CellParameters) -> str:
    """Whether the time step is too long for the pressure between cells at these positions."""
    longest_dt = pressure.longest_step(sorted_x, p)
    if p.step_parts > 1:
        # The parts were chosen for the aggregate that we expect. Euler's method stays stable up to
        # twice its density, so chance alone should not raise the alarm.
        longest_dt *= 2 * p.step_parts
    if p.dt <= longest_dt:
        return ""

    # Advise a power of ten. A finer figure would make a new warning at every density.
    advised_dt = 10 ** math.floor(math.log10(longest_dt))
    needs_short_range = not p.pressure_radius and p.pressure_range < usual_range(p)
    if needs_short_range:
        remedy = f"Lower it, as to {advised_dt:g}."
    else:
        remedy = f"Lower it, as to {advised_dt:g}, or raise pressure_radius."
    return f"dt = {p.dt:g} is too long for the pressure, and the cells rattle. {remedy}"


def about_divided_steps(p: CellParameters) -> str:
    """Why the run is slow, if a stiff pressure has its time steps divided into many parts."""
    if p.step_parts < MANY_PARTS:
        return ""
    return (
        f"Aggregates this tight need a pressure_radius of {p.pressure_range:.2g}, and "
        f"dt = {p.dt:g} is too long for the pressure at that range. So each time step is taken in "
        f"{p.step_parts} parts, and takes that much longer."
    )


def about_long_moves(p: CellParameters, fastest: float) -> str:
    span = p.dt / p.step_parts
    by_drift = max(strongest_pull(p), fastest) * span
    by_noise = max(persistence.kick_weights(p, span).kick_sizes)
    move = by_drift + by_noise
    if move <= LONG_MOVE * p.reach:
        return ""
    return (
        f"With dt = {p.dt:g} a cell can move {move:.2g}, {move / p.reach:.0%} of its sensing "
        "range, in one step. Lower dt."
    )
