"""Away from the paper's settings, the PDE still follows the cells, and its labels are true."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from cellagents import PRESETS, AccuracyWarning, CellModel, Run, plots, sweep
from cellagents.app.scene import DECLARED
from cellagents.metrics.gaps.causes import Cause
from cellagents.runs.frame import Frame
from pde_companion import MeanField
from pde_companion.initial import sample
from tests import exact
from tests.cellagents.model.test_exact_answers import run


def random_scene(seed, n_cells):
    """Random settings from the app's ranges.

    Half of the starts are a few lopsided bumps, some of them thinner than a bin.
    """
    rng = np.random.default_rng(seed)
    scene = {
        name: round(rng.uniform(*DECLARED[name].slider), 3)
        for name in ("capacity", "adhesion", "radius", "cue")
    }
    for name in ("saturation", "weight", "crowding_weight", "boundary", "initial"):
        # The paper's own choices come first in each list.
        count = 2 if name == "initial" else 3
        scene[name] = str(rng.choice(DECLARED[name].choices[:count]))
    scene["diffusion"] = float(
        rng.choice([0, 1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05])
    )
    scene["dt"] = float(rng.choice([0.002, 0.005, 0.01]))
    if rng.random() < 0.5:
        centres = rng.uniform(-1, 1, 3)
        widths = 10 ** rng.uniform(-3, -0.7, 3)
        masses = rng.uniform(0.1, 1, 3)

        def bumps(x):
            return (masses / widths * np.exp(-(((x[:, None] - centres) / widths) ** 2))).sum(axis=1)

        scene["initial"] = bumps
    return scene | {"initial": sample(scene["initial"], 1, n_cells, rng), "bins": 500}


@pytest.mark.parametrize("seed", range(24))
def test_on_random_settings_the_pde_follows_the_cells(seed):
    """Chance gives a W1 of about sqrt(D t / N) <= 0.002. A peak inside a bin adds up to 0.004."""
    model = CellModel(**random_scene(seed, 3000), pde=True, substeps=10**6, rng=1)
    model.advance_to(0.3)
    if model.metrics()["wasserstein"] >= 0.008:
        assert Frame.of(model).gap().cause in (Cause.CLUMPING, Cause.LOCAL_WINDOW)


@pytest.mark.parametrize("diffusion", [1e-3, 1e-4, 0])
def test_two_unequal_peaks_merge_on_time(diffusion, rng):
    start = np.concatenate([rng.normal(-0.2, 0.01, 2100), rng.normal(0.2, 0.01, 900)])
    model = CellModel(
        initial=start, saturation="none", diffusion=diffusion, pde=True, bins=500, substeps=5, rng=1
    )
    model.advance_to(2)
    assert model.positions.std() < 0.02
    assert max(model.datacollector.model_vars["wasserstein"]) < 0.01


@pytest.mark.parametrize(
    ("integrator", "least", "most"), [("euler", 0.35, 0.43), ("heun", -0.06, 0.06)]
)
@pytest.mark.filterwarnings("ignore:The fixed step")
def test_heun_keeps_a_sharp_peak_sharp(integrator, least, most):
    """The exact peak is a logistic distribution of scale D / g."""
    model = run(1, initial=np.zeros(20_000), integrator=integrator, rng=1, **exact.ATTRACTING)
    assert least < model.positions.std() / (1e-3 / 0.5 * np.pi / np.sqrt(3)) - 1 < most


def words(figure):
    """All the text in a figure, on one line."""
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


@pytest.mark.filterwarnings("ignore:The fixed step")
@pytest.mark.parametrize(
    ("settings", "is_at_fault"),
    [
        ({}, False),
        ({"saturation": "none"}, True),
        ({"saturation": "none", "integrator": "heun"}, False),
        ({"saturation": "none", "dt": 0.001}, False),
        # Here both the cells' peak and the PDE's lie within one bar.
        ({"saturation": "none", "diffusion": 1e-4, "integrator": "heun"}, False),
        ({"saturation": "none", "diffusion": 1e-4, "dt": 0.05}, True),
        ({"diffusion": 0.05, "n_cells": 10_000, "adhesion": 0}, True),
    ],
)
def test_a_figure_blames_a_fixed_step_only_where_it_is_at_fault(settings, is_at_fault):
    model = run(15, pde=True, rng=1, **{"integrator": "euler"} | settings)
    said = words(plots.plot_density(model, Figure().subplots()).figure)
    assert ("step" in said) == ("the fixed time step that was chosen" in said) == is_at_fault
    if is_at_fault:
        assert Frame.of(run(15, pde=True, rng=1, **settings)).gap() is None


def test_a_scheme_of_the_paper_is_named_where_it_smears_the_pde():
    settings = {
        "initial": "concentrated",
        "adhesion": 0,
        "cue": 0.5,
        "n_cells": 10_000,
        "pde": True,
        "rng": 1,
    }
    assert Frame.of(run(1, scheme="upwind", bins=200, **settings)).gap().cause is Cause.FIXED_GRID
    assert Frame.of(run(1, **settings)).gap() is None


def test_a_curve_finer_than_the_bars_is_also_drawn_as_their_means():
    model = run(3, **PRESETS["local-k04"].parameters, pde=True, rng=1)
    ax = plots.plot_density(model, Figure().subplots(), bins=50)
    bars, means = (patch.get_data().values for patch in ax.patches)
    np.testing.assert_allclose(means, model.pde.density.reshape(50, -1).mean(axis=1))
    assert model.pde.density.max() > 2 * ax.get_ylim()[1] > 2 * max(bars.max(), means.max())
    assert f"PDE peaks at {model.pde.density.max():.3g}" in words(ax.figure)
    assert "PDE before averaging over each bar" in ax.get_legend_handles_labels()[1]


@pytest.mark.parametrize("seed", range(10))
def test_at_the_start_cells_and_pde_count_the_same_clusters(seed):
    row = sweep({"n_cells": [300]}, until=0, pde=True, seed=seed).results.iloc[0]
    assert row["pde_clusters"] == row["clusters"] == 1


def test_changes_are_marked_and_each_panel_has_its_own_values(tmp_path):
    recording = Run(CellModel(n_cells=50, pde=True, bins=100, rng=1))
    recording.advance_to(3.3)
    recording.model.update(capacity=0.3, substeps=2)
    recording.advance_to(5)
    recording.save(tmp_path / "run.nc")
    figure = plots.summary_figure(Run.load(tmp_path / "run.nc"))
    titles = [ax.get_title() for ax in figure.axes if ax.get_title()]
    assert titles[0].startswith("At first: nonlocal saturation, K = 0.6,")
    assert titles[1:] == ["t = 1, K = 0.6", "t = 5, K = 0.3"]
    for ax in (figure.axes[0], plots.plot_metric(recording, Figure().subplots())):
        (top,) = ax.child_axes
        (label,) = top.get_xticklabels()
        assert (label.get_position()[0], label.get_text()) == (3.3, "K = 0.3")
        ax.figure.draw_without_rendering()
        assert label.get_window_extent().y0 >= ax.get_window_extent().y1  # It hides nothing.


def test_the_pde_can_start_from_the_profile():
    profile = {"initial": np.exp, "pde": True, "bins": 100}
    first, second = (
        CellModel(**profile, pde_start="profile", rng=seed).pde.density for seed in (1, 2)
    )
    assert (first == second).all()
    assert first[-1] / first[0] == pytest.approx(np.exp(1.98))
    assert (CellModel(**profile, rng=1).pde.density != first).all()


@pytest.mark.parametrize("build", [CellModel, MeanField])
def test_a_capacity_out_of_reach_is_named(build):
    with pytest.warns(
        AccuracyWarning, match=r"capacity is 0.6, .* in effect off.* even density, 0.001\."
    ):
        build(half_length=500, radius=100)
    with pytest.warns(AccuracyWarning, match="repel strongly"):
        build(adhesion=0).update(capacity=1e-3)
    build(half_length=500, radius=100, capacity=0.00125)
