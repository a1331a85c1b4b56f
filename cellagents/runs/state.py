"""A model's inner state as plain data, and a model rebuilt from it. Nothing here is evaluated or unpickled."""

import functools
import json
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from pde_companion.checks import AccuracyWarning, InputError, check_choice, check_count, check_number
from pde_companion.parameters import FUNCTION, name_of

from ..cell import Cell
from ..changes import Change
from ..model import CellModel
from ..parameters import CellParameters
from .frame import Frame

BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
MESA_ATTRIBUTES = {"model", "unique_id", "pos", "space"}
CODE_KEYWORDS = ("weight", "crowding_weight", "cue", "cell_class", "model_class")


def rebuild_parameters(plain: Mapping[str, Any], code: Mapping[str, Any], first: np.ndarray) -> CellParameters:
    """Undo `Parameters.plain`, given the user's functions and the first frame's positions."""
    values = dict(plain)
    for name, value in plain.items():
        if isinstance(value, str) and value.startswith(FUNCTION):
            values[name] = _passed_again(name, value.removeprefix(FUNCTION), code)
    if values["initial"] == "custom":
        values["initial"] = "uniform"
        values["initial"] = np.resize(first, CellParameters.from_keywords(values).n_cells)
    return CellParameters.from_keywords(values)


def capture(model: CellModel) -> str:
    """What a resumed run needs beyond its last frame, as JSON."""
    cells = model.space.active_agents
    kinds = sorted(name_of(kind) for kind, agents in model.agents_by_type.items() if len(agents))
    state = {
        "model_class": name_of(type(model)),
        "cell_class": name_of(model.cell_class),
        "agent_classes": kinds,
        "origin": model._origin,
        "ticks": model._ticks,
        "steps": model.steps,
        "next_id": model.agent_id_counter,
        "turnover": model._turnover,
        "rng": model.rng.bit_generator.state,
        "random": model.random.getstate(),
        "running": bool(model.running),
        "agent_order": None if model._rows() == slice(None) else [agent.unique_id for agent in model.agents],
        "cell_attributes": _attributes(cells, MESA_ATTRIBUTES) if model.cell_class is not Cell else [],
        "model_attributes": _attributes([model], _stock_attributes()),
        "changes": model.changes,
        "pde_age": model.pde._age if model.pde else None,
    }
    return json.dumps(state, default=lambda array: array.tolist())


def restore(text: str, frame: Frame, seed: int | None, density: Any, code: Mapping[str, Any]) -> CellModel:
    """The model whose last frame and captured state these are."""
    state = json.loads(text)
    cell_class, model_class = (
        code.get(keyword, stock) if state[keyword] == stock.__name__ else _passed_again(keyword, state[keyword], code)
        for keyword, stock in (("cell_class", Cell), ("model_class", CellModel))
    )
    if set(state["agent_classes"]) - {state["cell_class"]}:
        raise InputError(
            f"This run has agents of the classes {', '.join(state['agent_classes'])}, and a file restores only its "
            "cell_class. Read it with xarray; to carry such a model on, pickle it."
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # they would be about the placeholder start
        try:
            model = model_class(**frame.parameters.as_dict(), cell_class=cell_class, pde=density is not None, rng=0)
        except TypeError as error:
            raise InputError(
                f"{name_of(model_class)} could not be built from the saved parameters ({error}); "
                "let its __init__ take every keyword of CellModel."
            ) from error
    cells = model.space.active_agents
    while len(cells) > len(frame.ids):
        cells[-1].remove()
    while len(cells) < len(frame.ids):
        cell_class(model, 0.0)
    model.positions = frame.positions
    for cell, unique_id in zip(cells, frame.ids.tolist(), strict=True):
        cell.unique_id = unique_id
    for cell, attributes in zip(cells, state["cell_attributes"], strict=False):
        vars(cell).update({name: value for name, value in attributes.items() if name not in MESA_ATTRIBUTES})
    for attributes in state["model_attributes"]:
        vars(model).update({name: value for name, value in attributes.items() if name not in _stock_attributes()})
    if state["agent_order"]:
        ranks = {unique_id: rank for rank, unique_id in enumerate(state["agent_order"])}
        model.agents.sort(lambda agent: ranks[agent.unique_id], ascending=True, inplace=True)

    model.seed, model.running = seed, bool(state["running"])
    model._origin = check_number("origin", state["origin"], 0)
    model._ticks, model.steps, model.agent_id_counter = (
        check_count(k, state[k], 0) for k in ("ticks", "steps", "next_id")
    )
    model.changes = [Change(float(t), dict(values), bool(again)) for t, values, again in state.get("changes", [])]
    model._turnover = bool(state["turnover"])
    bits = getattr(np.random, check_choice("The generator", state["rng"]["bit_generator"], BIT_GENERATORS))()
    bits.state = state["rng"]
    model.rng = np.random.Generator(bits)
    version, words, gaussian = state["random"]
    model.random.setstate((version, tuple(words), gaussian))
    if model.pde is not None:
        model.pde.density[:], model.pde.t, model.pde._age = density, model.t, float(state["pde_age"])
    return model


def _passed_again(keyword: str, name: str, code: Mapping[str, Any]) -> Any:
    if keyword not in code:
        raise InputError(
            f"This run used your own {keyword}, {name[:60]!r}, which a file cannot hold. "
            f"Pass it again from Python: Run.load(path, {keyword}=...)."
        )
    return code[keyword]


@functools.cache
def _stock_attributes() -> set[str]:
    model = CellModel(n_cells=1, rng=0)
    model.step()  # Mesa adds some as it goes
    return set(vars(model))


def _attributes(things: list[Any], stock: set[str]) -> list[dict[str, Any]]:
    """The numbers, flags and text that the user's code has set on each cell, or on the model."""
    kept: list[dict[str, Any]] = [{} for _ in things]
    lost = set()
    for thing, attributes in zip(things, kept, strict=True):
        for name, value in vars(thing).items():
            if name in stock:
                continue
            if value is None or isinstance(value, int | float | str | np.integer | np.floating | np.bool_):
                attributes[name] = value
            else:
                lost.add(name)
    if lost:
        warnings.warn(
            f"The file cannot hold the attributes {', '.join(sorted(lost))}, only numbers and text; "
            "in a resumed run they start afresh.",
            AccuracyWarning,
            stacklevel=2,
        )
    return kept if any(kept) else []
