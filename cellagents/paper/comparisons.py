"""Figures of the models that the paper reviews (arXiv:2401.13117, §2).

The formulation and the settings are our own, so none of these reproduces a published figure. APS is
the adhesion model of Armstrong, Painter and Sherratt.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cellagents.model.cell_model import CellModel
from cellagents.runs.figures.sheets import overview_figure, side_by_side, storyboard_figure
from cellagents.runs.run import Run
from pde_companion.presets import SCENES

#: Each model's title, and its parameters.
MODELS: dict[str, dict[str, Any]] = {
    "The paper's: nonlocal\nsaturation, K = 0.6": {"capacity": 0.6},
    "Plain APS:\nno saturation": {"saturation": "none"},
    "After APS:\nlogistic, K = 2": SCENES["logistic"].parameters,
    "After Murakawa and Togashi:\nlogistic, with pressure": SCENES["logistic-pressure"].parameters,
    "After Carrillo et al.:\nlocal, with pressure": SCENES["local-pressure"].parameters,
}
WALL_SCENES = ("walls-adhesive", "walls-neutral", "walls-repulsive")
SORTING_SCENES = ("mixing", "engulfment", "partial-engulfment", "separation", "chase")

LATE = 15  # the time at which runs are set beside each other


def uneven(x: np.ndarray) -> np.ndarray:
    """A start with bumps, so that aggregates form in like places whatever the model."""
    return 1 + 0.3 * np.cos(2 * np.pi * x) + 0.15 * np.sin(np.pi * x)


def models_figure(seed: int) -> Figure:
    """The paper's model beside four others, all from the same start."""
    shared = {"initial": uneven, "n_cells": 5000}
    runs = {title: _record(parameters | shared, LATE, seed) for title, parameters in MODELS.items()}
    return side_by_side(runs, times=(3, LATE))


def walls_figure(seed: int) -> Figure:
    """The final densities between adhesive, neutral and repulsive walls, on one scale."""
    scenes = [SCENES[name] for name in WALL_SCENES]
    runs = {scene.title: _record(scene.parameters, LATE, seed) for scene in scenes}
    figure = overview_figure(runs)
    top = max(ax.get_ylim()[1] for ax in figure.axes)
    for ax in figure.axes:
        ax.set_ylim(0, top)
    return figure


def wound_figure(seed: int) -> Figure:
    """A wound as it closes."""
    wound = SCENES["wound"]
    run = _record(wound.parameters, wound.until, seed)
    return storyboard_figure(run, wound.title, times=(0, 4, 8, 12))


def sorting_figure(seed: int) -> Figure:
    """The ways in which two types of cell can arrange themselves."""
    scenes = [SCENES[name] for name in SORTING_SCENES]
    runs = {scene.title: _record(scene.parameters, scene.until, seed) for scene in scenes}
    return side_by_side(runs, times=(LATE,))


#: The stem of each figure's file name, and the function that draws it from a seed.
FIGURES: dict[str, Callable[[int], Figure]] = {
    "models": models_figure,
    "sorting": sorting_figure,
    "walls": walls_figure,
    "wound": wound_figure,
}


def _record(parameters: Mapping[str, Any], until: float, seed: int) -> Run:
    model = CellModel(**parameters, pde=True, substeps=20, rng=seed)
    run = Run(model, record_every=0.1)
    run.advance_to(until)
    return run
