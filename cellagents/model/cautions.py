"""Warnings about settings that run, but perhaps not as the user means."""

from cellagents.engine.window_sums import wild_weights
from cellagents.parameters import CellParameters
from pde_companion.remarks import remarks


def about(p: CellParameters) -> list[str]:
    """All the messages for these parameters."""
    messages = [*remarks(p, narrowest=2 * p.local_window), wild_weights(p)]
    return [message for message in messages if message]


def about_fixed_step(p: CellParameters) -> str:
    """For a user who has chosen Euler's or Heun's method, where that makes a difference."""
    return (
        f"The fixed step of integrator={p.integrator!r} distorts the peaks or the layers at the "
        "walls here. The default, 'adaptive', resolves them."
    )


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
