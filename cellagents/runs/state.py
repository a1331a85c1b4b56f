"""A model's inner state as plain data, and a model rebuilt from it.

Nothing from a file is evaluated or unpickled. So a file holds only the names of a user's functions
and classes, and the user passes them again to `Run.load`. Here those keywords are called `code`.
"""

import functools
import inspect
import json
import numbers
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from cellagents.model.attributes import restore_attributes
from cellagents.model.cell import Cell
from cellagents.model.cell_model import CellModel
from cellagents.model.start import Imposed, build_with
from cellagents.output.own_warnings import caught_warnings
from cellagents.parameters import CellParameters
from pde_companion.inputs.checks import AccuracyWarning, InputError, check_keywords, show
from pde_companion.inputs.declarations import FUNCTION, PlainValue, name_of, plain_value
from pde_companion.inputs.dotted_keywords import parameter_of

from .agents import LONGEST_NAME, capture_agents, restore_agents, storable
from .frame import Frame

# A start of the user's own is not needed again, since the first frame stands in for it.
FUNCTION_KEYWORDS = tuple(
    name for name, each in CellParameters.declarations().items() if each.function and each.live
)
CODE_KEYWORDS = (*FUNCTION_KEYWORDS, "cell_class", "model_class", "agent_classes")


def own_keywords(code: Mapping[str, Any]) -> dict[str, object]:
    """Check the keywords of `Run.load`, and return those that are for the user's model class."""
    arguments = inspect.signature(code.get("model_class", CellModel)).parameters
    declared = CellParameters.declarations()
    for name in code:
        if name in declared and name not in FUNCTION_KEYWORDS:
            raise InputError(
                f"Run.load keeps the file's parameters, so it takes no {name}. To change one, load "
                "the run first, and then call run.model.update."
            )

    ours = {*CODE_KEYWORDS, *declared, "pde", "rng", "seed", "scenario"}
    if code.get("model_class", CellModel).__init__ is CellModel.__init__:
        ours.add("preset")  # A user's own `__init__` that names it may have another use for it.
    own_names = [
        name
        for name, argument in arguments.items()
        if name not in ours and argument.kind is not argument.VAR_KEYWORD
    ]
    own_names.append("scenario")  # It can carry values of the user's own.
    check_keywords(code, [*CODE_KEYWORDS, *own_names])
    return {name: code[name] for name in own_names if name in code}


def check_functions(history: Iterable[Mapping[str, PlainValue]], code: Mapping[str, Any]) -> None:
    """Refuse a keyword that would change the run, and not stand for a function that it had.

    Args:
        history: Each set of parameters that the run has had, as the file stores them.
        code: The keywords of `Run.load`.
    """
    history = list(history)
    for name in FUNCTION_KEYWORDS:
        if name not in code:
            continue
        stored_values = [plain.get(name) for plain in history]
        given = code[name]
        remedy = f"To change it, load the run first, and then call run.model.update({name}=...)."
        if any(_names_a_function(value) for value in stored_values):
            if not callable(given):
                raise InputError(
                    f"{name} is {show(given)}, but this run used a function; pass that again. "
                    f"{remedy}"
                )
            continue
        checked = CellParameters.declaration_of(name).read(name, given)
        if plain_value(checked) != stored_values[-1]:
            raise InputError(
                f"This run has {name} = {show(stored_values[-1])}, and Run.load keeps the file's "
                f"parameters. {remedy}"
            )


def rebuild_parameters(
    plain: Mapping[str, Any], code: Mapping[str, Any], first: np.ndarray
) -> CellParameters:
    """Undo `Parameters.plain`, given the user's functions and the first frame's positions."""
    values = dict(plain)
    for name, value in plain.items():
        if name in FUNCTION_KEYWORDS and _names_a_function(value):
            values[name] = _passed_again(name, value.removeprefix(FUNCTION), code)

    starts = [value for name, value in values.items() if parameter_of(name) == "initial"]
    if "custom" in starts:
        # The file does not hold the user's own start, so the first frame stands in for it. Given
        # positions set N, on which a cell's mass depends, so there must be just N of them.
        values = {name: value for name, value in values.items() if not name.startswith("initial.")}
        n_cells = CellParameters.from_keywords(values | {"initial": "uniform"}).n_cells
        values["initial"] = np.resize(first, n_cells)
    return CellParameters.from_keywords(values)


def capture(model: CellModel) -> str:
    """What a resumed run needs beyond its last frame, as JSON."""
    state = model.get_state()
    # These three are large, so the file has variables for them.
    pde_state = state.pop("pde")
    del state["lineage"]
    del state["traits"]

    state |= capture_agents(model)
    state |= {
        "model_class": name_of(type(model)),
        "cell_class": name_of(model.cell_class),
        "model_attributes": storable([model], _stock_attributes()),
        "pde_age": pde_state["age"] if pde_state else None,
    }
    return json.dumps(state, default=lambda array: array.tolist())


def restore(
    text: str,
    frame: Frame,
    seed: int | None,
    pde: Mapping[str, np.ndarray | None] | None,
    lineage: Sequence[Sequence[int]],
    code: Mapping[str, Any],
) -> CellModel:
    """Build the model that was saved.

    Args:
        text: What `capture` gave.
        frame: The run's last frame.
        seed: The run's seed, if it had one.
        pde: The arrays of the PDE's state, or None if there was no PDE.
        lineage: The ids of all daughters, and those of their mothers.
        code: The keywords of `Run.load`.
    """
    state = json.loads(text)
    cell_class = _class_to_use("cell_class", state, code, stock=Cell)
    model_class = _class_to_use("model_class", state, code, stock=CellModel)
    imposed = Imposed(frame.parameters, pde=pde is not None, cell_class=cell_class)

    # The new model's first cells are replaced at once, so warnings about them would mislead.
    with caught_warnings(AccuracyWarning):
        model = _build(model_class, frame.parameters, imposed, own_keywords(code), seed)
        restore_agents(model, state, frame, code.get("agent_classes", ()))

    for attributes in state["model_attributes"]:
        _warn_of_replaced_keywords(own_keywords(code), attributes)
        restore_attributes(model, attributes, _stock_attributes())
    model.seed = seed
    pde_state = {**(pde or {}), "age": state["pde_age"]}
    model.set_state(state | {"lineage": lineage, "pde": pde_state, "traits": {}})
    return model


def _warn_of_replaced_keywords(given: Mapping[str, object], saved: Mapping[str, object]) -> None:
    """A keyword only serves to build the user's model, which then gets its saved attributes."""
    for name, value in given.items():
        is_comparable = isinstance(value, numbers.Real | str)
        if is_comparable and name in saved and saved[name] != value:
            warnings.warn(
                f"The run goes on with its saved {name}, which is {show(saved[name])} and not "
                f"{show(value)}. To change it, assign to run.model.{name} after loading.",
                UserWarning,
                stacklevel=6,  # That is the user's call of `Run.load`.
            )


def _class_to_use(
    keyword: str, state: Mapping[str, Any], code: Mapping[str, Any], stock: type
) -> type:
    stored_name = state[keyword]
    if stored_name == stock.__name__:
        return code.get(keyword, stock)
    return _passed_again(keyword, stored_name, code)


def _build(
    model_class: type[CellModel],
    p: CellParameters,
    imposed: Imposed,
    own: Mapping[str, object],
    seed: int | None,
) -> CellModel:
    """A model with exactly these parameters, whatever defaults and fixed values its class has.

    `imposed` sees to that. The parameters are passed as keywords too, since the `__init__` of the
    user's class may read them.
    """
    all_keywords = p.as_dict() | {"cell_class": imposed.cell_class, "pde": imposed.pde}
    named_by_class = inspect.signature(model_class).parameters
    needed = {name: value for name, value in all_keywords.items() if name in named_by_class}
    needed |= {**own, "rng": seed or 0}
    try:
        model = build_with(model_class, all_keywords | needed, imposed)
    except TypeError:
        # The class takes only some keywords, or passes on a value of its own for one of them.
        try:
            model = build_with(model_class, needed, imposed)
        except TypeError as error:
            raise InputError(
                f"{name_of(model_class)} could not be built from the saved parameters ({error}); "
                "let its __init__ take rng, and pass its own keywords to Run.load."
            ) from error

    if model.parameters is not p:
        # The class's `__init__` went on to call `update`. Undo that.
        to_undo = {
            name: getattr(p, name)
            for name, declaration in p.declarations().items()
            if declaration.live and getattr(model.parameters, name) != getattr(p, name)
        }
        CellModel.update(model, **to_undo)
    return model


def _names_a_function(value: object) -> bool:
    return isinstance(value, str) and value.startswith(FUNCTION)


def _passed_again(keyword: str, name: str, code: Mapping[str, Any]) -> Any:
    """The user's function or class that the file knows only by its name."""
    if keyword not in code:
        raise InputError(
            f"This run used your own {keyword}, {name[:LONGEST_NAME]!r}, which a file cannot hold. "
            f"Pass it again from Python: Run.load(path, {keyword}=...)."
        )
    return code[keyword]


@functools.cache
def _stock_attributes() -> set[str]:
    """The attributes that Mesa and we give a model. Any others are the user's own."""
    model = CellModel(n_cells=1, rng=0)
    model.step()  # Mesa adds some in the first step.
    return set(vars(model))
