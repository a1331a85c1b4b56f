"""A fit does not take a wandering stage for diffusion."""

import pandas as pd
import pytest

from cellagents import fit
from tests.experiments import Experiment


def test_a_wandering_stage_is_kept_out_of_the_diffusion(rng):
    experiment = Experiment(cells=60, adhesion=0, diffusion=0.002, frames=61, steps_per_frame=2)
    tracks = experiment.tracks(rng)
    # These shifts are as long as the cells' own steps, so they would double the diffusion.
    tracks["x"] += rng.normal(0, 0.02, 61).cumsum()[pd.factorize(tracks["time"])[0]]
    result = fit(tracks, adhesion=0, lane=(-1, 1))
    assert result.parameters["diffusion"] == pytest.approx(0.002, rel=0.12)
