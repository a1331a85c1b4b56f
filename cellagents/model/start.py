"""What a model starts with: its cells, and anything that must hold whatever a subclass chooses."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion.initial import sample

from .mesa_compat import read_scenario

if TYPE_CHECKING:
    from mesa.experimental.scenarios import Scenario

Model = TypeVar("Model")


class StartingCells(NamedTuple):
    """The position of each of the first cells, and the number of its type."""

    positions: np.ndarray
    kinds: np.ndarray


def starting_cells(p: CellParameters, rng: np.random.Generator) -> StartingCells:
    """Draw the first cells as `initial` says."""
    kinds = np.repeat(np.arange(p.n_types), p.counts)
    if isinstance(p.initial, np.ndarray):
        # One list of positions does not say which has which type, so chance decides.
        if p.n_types > 1:
            kinds = rng.permutation(kinds)
        return StartingCells(p.initial, kinds)

    positions_of_each_type = []
    for start, count in zip(p.entries("initial"), p.counts.tolist(), strict=True):
        if isinstance(start, np.ndarray):
            positions_of_each_type.append(start)
        else:
            positions_of_each_type.append(sample(start, p.half_length, count, rng))
    return StartingCells(np.concatenate(positions_of_each_type), kinds)


def keywords_in(scenario: "Scenario | None") -> dict[str, Any]:
    """Those of a scenario's values that are keywords of `CellModel`. The rest are the user's."""
    if scenario is None:
        return {}
    values, _rng = read_scenario(scenario)
    options = {name: values[name] for name in ("preset", "pde", "cell_class") if name in values}
    return CellParameters.pick(values) | options


class Imposed(NamedTuple):
    """What `CellModel.__init__` takes in place of its keywords. None leaves the choice to them.

    A loaded run must have its file's parameters, and a replicate must have the first run's cells.
    Keywords cannot ensure that, since they pass through the `__init__` of the user's subclass,
    which may have defaults of its own, or may fix or alter a keyword.

    Attributes:
        parameters: All the parameters.
        pde: Whether to solve the PDE too.
        cell_class: The class of the cells.
        cells: The first cells, which are then not drawn.
        keywords: Single parameters, for when `parameters` does not give them all.
        defaults: Values in place of the declared defaults. Any keyword or preset overrides them.
    """

    parameters: CellParameters | None = None
    pde: bool | None = None
    cell_class: type | None = None
    cells: StartingCells | None = None
    keywords: Mapping[str, Any] | None = None
    defaults: Mapping[str, Any] | None = None


def build_with(model_class: type[Model], keywords: Mapping[str, Any], imposed: Imposed) -> Model:
    """Call `model_class(**keywords)`, such that `imposed` reaches `CellModel.__init__`.

    It cannot travel as an argument through a subclass that does not expect it. So it is left on the
    new object, before any `__init__` runs, for `take_imposed` to find.
    """
    model = model_class.__new__(model_class)
    vars(model)["_imposed"] = imposed
    model_class.__init__(model, **keywords)
    return model


def take_imposed(model: object) -> Imposed:
    """Remove and return what `build_with` has left on a model. Usually there is nothing."""
    return vars(model).pop("_imposed", Imposed())
