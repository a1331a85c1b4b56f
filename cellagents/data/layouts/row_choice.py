"""Which rows of a table in long form are read: those that the user picked, and that have a cell."""

import numpy as np
import pandas as pd

from cellagents.data.column_names import lower_case
from cellagents.data.numbers import is_absent, rough_values
from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError, show

from .identities import tidy_labels


def picked_rows(name: str, texts: list[str], wanted: object) -> np.ndarray:
    """Mark the rows that have the wanted value in this column, or one of a list of values.

    Numbers are compared as numbers, and a value such as "100:140" picks that range of them.
    """
    labels = tidy_labels(texts)
    numbers, distinct = pd.factorize(labels)
    is_picked = np.zeros(len(distinct), bool)
    for value in as_values(wanted):
        matches = _matches(distinct, str(value))
        if not matches.any():
            raise InputError(
                f"no row has {show(value)} in {name!r}; choose from {show(distinct.tolist())} "
                f"({option('where')})."
            )
        is_picked |= matches

    # A slip of the keyboard must not cost rows in silence.
    spellings = {_loosely(label): label for label in distinct[is_picked]}
    for label in distinct[~is_picked]:
        if _loosely(label) in spellings:
            picked = spellings[_loosely(label)]
            raise InputError(
                f"{name!r} has both {show(str(picked))} and {show(str(label))}; correct one of "
                f"them, or pick both ({option('where')})."
            )
    return is_picked[numbers]


def as_values(wanted: object) -> list[object]:
    """What was wanted of one column, as a list."""
    return list(wanted) if isinstance(wanted, list | tuple | set | np.ndarray) else [wanted]


def _loosely(label: str) -> str:
    return lower_case(label).rstrip(".")


def _matches(labels: np.ndarray, wanted: str) -> np.ndarray:
    is_equal = labels == tidy_labels([wanted])[0]
    if is_equal.any():
        return is_equal
    ends = rough_values(wanted.split(":"))
    if len(ends) > 2:
        return is_equal
    numbers = rough_values(labels.tolist())
    return (ends[0] <= numbers) & (numbers <= ends[-1])


def absent_rows(texts: list[str], may_have_gaps: bool, may_end_early: bool) -> np.ndarray:
    """Mark the rows that have no position for a good reason. Any other empty one is a fault.

    Args:
        texts: The column of positions.
        may_have_gaps: The rows are spots in frames, and a tracker may have lost a cell in some.
        may_end_early: Another table stands beside this one, and may be the longer.
    """
    absent_texts = {text for text in set(texts) if is_absent(text)}
    if not absent_texts or not (may_have_gaps or may_end_early):
        return np.zeros(len(texts), bool)
    absent = np.array([text in absent_texts for text in texts])
    if absent.all():
        raise InputError(f"its column of positions is empty; name another ({option('column')}).")
    if not may_have_gaps:
        absent[: np.flatnonzero(~absent)[-1]] = False
    return absent


def padding_rows(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Mark the rows "0, 0" with which ImageJ pads a short profile at its start or its end."""
    is_zero = (x == 0) & (values == 0)
    leading = np.logical_and.accumulate(is_zero)
    trailing = np.logical_and.accumulate(is_zero[::-1])[::-1]
    # A single such row may be a true point at 0.
    return (leading & (leading.sum() > 1)) | (trailing & (trailing.sum() > 1))
