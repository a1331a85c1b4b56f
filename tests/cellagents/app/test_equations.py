"""The Equations dialog has the terms of its scene, and no others."""

import random
import re

import numpy as np
import pytest

from cellagents.app.equations import equations_as_text
from cellagents.app.rich_text import rich_text
from cellagents.parameters import CellParameters

# For each setting, a value that turns it on, and a piece of TeX that only then appears.
TERMS = {
    "pressure": (0.01, r"P \,"),
    "wall_adhesion": (1.0, r"\beta"),
    "division_rate": (0.1, "divides"),
    "jump_rate": (0.1, r"\lambda"),
    "persistence": (1.0, r"\tau"),
    "cue": (0.1, "cue"),
    "types": (["a", "b"], r"\gamma_{AB}"),
    "integrator": ("heun", "Heun"),
    "mass": (2.0, "$M$"),
}


def text_of(**keywords):
    sections = equations_as_text(CellParameters.from_keywords(keywords), has_first_cells=True)
    return "\n".join(paragraph for paragraphs in sections.values() for paragraph in paragraphs)


@pytest.mark.parametrize("seed", range(20))
def test_any_combination_has_just_its_terms_and_can_be_typeset(seed):
    rng = random.Random(seed)
    chosen = {name: value for name, (value, _) in TERMS.items() if rng.random() < 0.5}
    saturation = rng.choice(["none", "local", "nonlocal", "logistic"])
    text = text_of(saturation=saturation, **chosen)
    assert {name for name, (_, sign) in TERMS.items() if sign in text} == set(chosen)
    assert ("S_i" in text) == (saturation in ("local", "nonlocal"))
    assert (r"\hat{w}" in text) == (saturation == "nonlocal")
    assert (r"\max" in text) == (saturation == "logistic")
    assert r"\int_0^R [" in text
    assert rich_text(text).faults == []


def test_a_scene_without_adhesion_has_no_pull_and_no_ripples():
    text = text_of(adhesion=0)
    assert not any(sign in text for sign in ("v_i", r"\gamma", "S_i", r"\sigma"))


def test_the_listed_rates_are_those_of_the_formula_that_is_shown():
    text = text_of(
        boundary="periodic",
        capacity=1.2,
        pressure=0.002,
        division_rate=0.05,
        carrying_capacity=0.8,
        jump_rate=0.1,
        jump_length=0.2,
        jump_shift=0.3,
    )
    assert (
        r"\sigma = 2 \gamma \bar{u} \, \bar{S} \, k \int_0^R w(r) \, \sin(kr) \, dr - D k^2 "
        r"- P \bar{u} k^2 - b - \lambda \, (1 - e^{-k^2 \ell^2 / 2} \cos(ks))"
    ) in text
    k = np.pi * np.arange(1, 7)
    integral = (0.5 * k - np.sin(0.5 * k)) / (0.5 * k**2)
    by_adhesion = 2 * 0.8 * (1 - 0.8 / 1.2) * k * integral
    by_jumps = 0.1 * (1 - np.exp(-((0.2 * k) ** 2) / 2) * np.cos(0.3 * k))
    expected = by_adhesion - (0.001 + 0.002 * 0.8) * k**2 - 0.05 - by_jumps
    listed = re.search(r"give \$\\sigma\$ = (.*?)\.( |$)", text, re.MULTILINE)[1]
    rates = [float(number) for number in listed.replace("−", "-").split(", ")]
    np.testing.assert_allclose(rates, expected, rtol=0.005)
