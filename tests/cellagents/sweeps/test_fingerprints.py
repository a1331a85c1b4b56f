"""A sweep's folder notices an edit of the user's code, and does not hand back the earlier runs."""

import functools

import numpy as np
import pytest

from cellagents import CellModel, InputError, sweep

SMALL = {"until": 0.05, "n_cells": 5, "seed": 1}


def model_with_helper(wrapper, strength):
    def helper(*_):
        return strength

    class Pulled(CellModel):
        pull = wrapper(helper)

        def drift(self):
            pull = self.pull() if callable(self.pull) else self.pull
            return super().drift() - pull * self.positions

    return Pulled


@pytest.mark.parametrize(
    "wrapper",
    [
        staticmethod,
        classmethod,
        functools.cache,
        functools.cached_property,
        functools.partialmethod,
    ],
)
def test_an_edit_inside_a_wrapped_method(wrapper, tmp_path):
    def again(strength):
        model_class = model_with_helper(wrapper, strength)
        return sweep({"capacity": [0.4]}, model_class=model_class, out=tmp_path, **SMALL)

    assert again(1.0).results.equals(again(1.0).results)
    with pytest.raises(InputError, match="holds a sweep with code_details"):
        again(5.0)


def with_weight(far_value, out):
    def weight(r):
        return np.where(r < 0.1, 1.0, far_value)

    return sweep({"radius": [0.1, 0.5]}, weight=weight, out=out, **SMALL)


@pytest.mark.slow
def test_an_edit_of_a_weight_beyond_the_first_radius(tmp_path):
    assert with_weight(1.0, tmp_path).results.equals(with_weight(1.0, tmp_path).results)
    with pytest.raises(InputError, match="holds a sweep with code_details"):
        with_weight(0.5, tmp_path)
