"""Keeping a fit from pooling conditions by accident.

One fit to treated and untreated wells gives an average that describes neither, and nothing in its
result would show that. So a column that may name conditions stops the reading, until the user says
whether to compare them, to pick one or to pool them.

A column may name conditions if it is called as such columns are, like `treatment` or `dose`. Under
any other name it may do so if it sorts whole lanes into fewer sets, as conditions sort their wells.
"""

from collections.abc import Iterable

import numpy as np

from cellagents.output.option_names import option, where_option
from pde_companion.inputs.checks import show

from . import column_names
from .measured import NONE, LaneLabels, Question, key_of
from .table import Table, numbered

_ROWS_SAMPLED = 2000


def possible_conditions(table: Table, columns: Iterable[int], lanes: np.ndarray) -> LaneLabels:
    """Each lane's labels, in those of the columns that could hold conditions.

    A column with a single label counts too, since another file may have another.
    """
    found = {}
    for index in columns:
        name = table.names[index]
        is_named_so = column_names.is_condition(name)
        # Plates, donors and dates are replicates, and a measurement has more values than lanes.
        may_sort_lanes = column_names.is_group(name) or not column_names.is_replicate(name)
        is_measured = table.column(index).iloc[:_ROWS_SAMPLED].nunique() > lanes.max() + 1
        if not is_named_so and (is_measured or not may_sort_lanes):
            continue
        labels = table.labels(index)
        pairs = numbered(key_of(lanes, labels.numbers))[1]
        if is_named_so or len(pairs) == lanes.max() + 1:
            found[name] = labels.texts[pairs % len(labels.texts)].tolist()
    return found


def refuse_pooled_conditions(of_each_file: Iterable[LaneLabels], subject: str) -> None:
    """Stop, if the lanes may differ in their condition. The message begins with `subject`."""
    spellings: dict[str, str] = {}
    of_all: dict[str, list[str]] = {}
    for of_file in of_each_file:
        for name, labels in of_file.items():
            first_spelling = spellings.setdefault(column_names.folded(name), name)
            of_all.setdefault(first_spelling, []).extend(labels)

    # A column that is named for conditions is the likeliest to hold them, so it comes first.
    for name in sorted(of_all, key=column_names.is_condition, reverse=True):
        values = list(dict.fromkeys(of_all[name]))
        are_shared = len(values) < len(of_all[name])
        if len(values) > 1 and (are_shared or column_names.is_condition(name)):
            raise Question(
                f"{subject} differ in {name!r}, which has the values {show(values)}, and one fit "
                f"would average them. Compare them ({option('condition_column', name)}), pick one "
                f"({where_option(name, values[0] or values[1])}), or pool them on purpose "
                f"({option('condition_column', NONE)}).",
                if_not={"condition_column": NONE},
            )
