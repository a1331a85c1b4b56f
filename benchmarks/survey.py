"""Cells against PDE on random settings from the app's ranges."""

import numpy as np

from tests.cellagents.test_overlay import chance_gap, compared, random_scene

from .tools import table

SCENES, CELLS, UNTIL = 300, 30_000, 1


def remedies(scene):
    """Each is tried in turn on a gap over twice what chance gives."""
    finer = {"dt": 0.0004, "integrator": "heun", "boundary": scene["boundary"].replace("truncate", "reflect")}
    yield "chance", {}
    yield "the cells' time step", finer
    if scene["saturation"] == "local" and scene["diffusion"] == 0:
        yield "a local window without noise", finer | {"diffusion": 0.005}
    yield "the cells' time step", finer | {"dt": 0.00005}


def main(plots):
    found = {}
    for seed in range(SCENES):
        scene = random_scene(seed, CELLS)
        chance, gaps = chance_gap(scene, UNTIL), []
        for cause, more in remedies(scene):  # noqa: B007
            gaps.append(compared(scene | more, UNTIL))
            if gaps[-1][0] < 2 * chance:
                break
        else:
            cause = "unexplained"
        found.setdefault(cause, []).append(gaps[0])
        if cause != "chance":
            print(f"Scene {seed}: {cause}; chance {chance:.4f}, W1 and remark {gaps}", flush=True)
    table(
        ["Cause of the gap", "Scenes", "Median W1", "Largest", "With a remark"],
        [
            [cause, len(w1), float(np.median(w1)), max(w1), sum(remarked)]
            for cause, rows in found.items()
            for w1, remarked in [zip(*rows, strict=True)]
        ],
    )
