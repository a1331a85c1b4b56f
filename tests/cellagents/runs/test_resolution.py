"""A PDE that has refined its own grid is saved, resumed and rewound with that grid."""

import numpy as np
import pytest

from cellagents import CellModel, Run
from cellagents.app.session import Session
from tests.cellagents.app.conftest import ask

COLLAPSING = {"saturation": "none", "initial": "concentrated", "n_cells": 30}


@pytest.mark.filterwarnings("ignore::pde_companion.AccuracyWarning")
@pytest.mark.parametrize("types", [None, ["a", "b"]])
def test_a_saved_run_resumes_on_its_finer_grid(types, tmp_path):
    run = Run(CellModel(**COLLAPSING, types=types, pde=True, rng=1))
    run.advance_to(1)
    assert run.model.pde.solved_bins > run.model.bins == 1000
    run.save(tmp_path / "run.nc")
    loaded = Run.load(tmp_path / "run.nc")
    assert loaded.model.parameters.bins is None
    run.advance_to(1.1)
    loaded.advance_to(1.1)
    assert np.array_equal(loaded.model.pde.densities, run.model.pde.densities)


def test_under_a_short_radius_the_pde_starts_from_the_cells_on_a_finer_grid():
    """The first two cells sense each other and meet. The third is just out of their reach."""
    cells = [-0.0006, 0.0026, 0.0071]
    laws = {"saturation": "none", "weight": "constant", "radius": 0.004, "diffusion": 0}
    field = CellModel(initial=cells, adhesion=0.01, pde=True, **laws).pde
    field.advance_to(2)
    assert field.bins == 1000
    assert field.density[500:504] * 0.002 == pytest.approx([2 / 3, 0, 0, 1 / 3], abs=0.01)


def test_the_app_rewinds_to_its_finer_grid_and_sends_no_more_bins_for_it():
    visitor = Session()
    ask(visitor, "set", COLLAPSING)
    visitor.timeline.go_to(0.8, 1e12)
    visitor.timeline.go_to(1, 1e12)
    first_time = visitor.model.pde.get_state()["fine_densities"]
    assert first_time is not None
    visitor.timeline.go_to(0.8, 1e12)
    visitor.timeline.go_to(1, 1e12)
    assert np.array_equal(visitor.model.pde.get_state()["fine_densities"], first_time)
    assert ["density", 500] in [
        entry[:2] for entry in ask(visitor, "advance", 0.01)["frame"]["lengths"]
    ]
