"""Each parameter, declared once. Validation, flags, sliders and saved runs all read these declarations."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .checks import (
    InputError,
    check_array,
    check_choice,
    check_count,
    check_keywords,
    check_number,
    check_values,
    evaluate,
    show,
)
from .entries import as_entries, dotted_names, gathered
from .initial import own_mass

MAX_BINS = 100_000
TINY, HUGE = 1e-15, 1e15  # room for any system of units, and no product of parameters overflows

# A built-in weight is 1 - slope * r / R inside the window.
WEIGHT_SLOPES = {"linear": 1.0, "constant": 0.0}

FUNCTION = "function "  # stands before a function's name where a parameter's value would be

Weight = str | tuple[float, ...] | Callable[..., Any]


@dataclass(frozen=True)
class Declaration:
    """What a parameter means and which values it takes."""

    default: Any
    meaning: str
    low: float = TINY
    high: float = HUGE
    whole: bool = False
    choices: tuple[str, ...] = ()
    function: bool = False  # a function may stand for the value
    array: bool = False  # an array may
    listed: bool = False  # a list of values may, also as text
    words: tuple[str, ...] = ()  # these may stand for a number
    per_end: bool = False  # it may differ between the two ends of the lane
    live: bool = True  # it can change in a running model
    optional: bool = False  # tables and files name it only when it is off its default
    slider: tuple[float, float] | None = None  # the range that the app offers

    def check(self, name: str, value: Any) -> Any:
        """Return the value in its plain Python form, or raise an InputError."""
        if (value is None and self.default is None) or (self.function and callable(value)):
            return value
        if self.per_end:
            one = dataclasses.replace(self, per_end=False)
            entries = [
                one.parse(name, v) if isinstance(v, str) else one.check(name, v) for v in as_entries(name, value)
            ]
            return entries[0] if len(set(entries)) == 1 else tuple(entries)
        if self.words and isinstance(value, str):
            if value not in self.words:
                raise InputError(f"{name} is {show(value)}; give a number, or {' or '.join(map(repr, self.words))}.")
            return value
        if self.array and not isinstance(value, str):
            return check_array(name, value)
        if self.listed and not (isinstance(value, str) and value.strip()[:1].isalpha()):
            return check_values(name, value)
        if self.choices:
            return check_choice(name, value, self.choices)
        return (check_count if self.whole else check_number)(name, value, self.low, self.high)

    def parse(self, name: str, text: str) -> Any:
        """The checked value of what a user typed."""
        value: Any = text.strip()
        if not self.choices:
            with contextlib.suppress(ValueError):  # `check` names the text that is no number
                value = float(text)
                value = int(text)
        return self.check(name, value)


def name_of(code: Any) -> str:
    return getattr(code, "__name__", type(code).__name__)


def plain_value(value: Any) -> Any:
    """A function as its name, and a list as text that `Declaration.parse` reads back exactly."""
    return (
        FUNCTION + name_of(value)
        if callable(value)
        else str(list(value)).replace("'", "")
        if isinstance(value, tuple)
        else value
    )


def declare(default: Any, meaning: str, **limits: Any) -> Any:
    declaration = Declaration(default, meaning, **limits)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


@dataclass(frozen=True, eq=False, kw_only=True)
class Parameters:
    """The equations' parameters, shared by the cells and the PDE."""

    saturation: str = declare(
        "nonlocal", "How crowding weakens and reverses adhesion.", choices=("none", "local", "nonlocal", "logistic")
    )
    capacity: float = declare(0.6, "K, the density at which attraction turns to repulsion.", slider=(0.1, 1.5))
    radius: float = declare(0.5, "R, how far a cell senses.", slider=(0.05, 1.0))
    half_length: float = declare(1.0, "L; the domain is [-L, L].", live=False)
    adhesion: float = declare(1.0, "Gamma, the speed that adhesion gives.", low=0, slider=(0.0, 3.0))
    diffusion: float = declare(1e-3, "D, the strength of random motion.", low=0, slider=(0.0, 0.05))
    weight: Weight = declare(
        "linear",
        "w, the pull from r = 0 to R: a name, or values such as 1,0.6,-0.3,0.",
        choices=tuple(WEIGHT_SLOPES),
        function=True,
        listed=True,
    )
    crowding_weight: Weight = declare(
        "constant",
        "How nonlocal crowding falls with distance, in the same form.",
        choices=tuple(WEIGHT_SLOPES),
        function=True,
        listed=True,
    )
    boundary: str = declare(
        "truncate", "What the domain's ends do.", choices=("truncate", "reflect", "periodic"), live=False
    )
    cue: float | Callable[..., Any] = declare(
        0.0, "An outside velocity, added to the drift.", low=-HUGE, function=True, slider=(-0.1, 0.1)
    )
    mass: float = declare(
        1.0,
        "The total mass at the start; 'initial' keeps the start's own scale.",
        words=("initial",),
        live=False,
        optional=True,
    )
    pressure: float = declare(0.0, "P, which drives cells down the gradient of the density.", low=0, optional=True)
    wall_adhesion: float | str | tuple[float | str, ...] = declare(
        0.0,
        "Beta, the pull of a wall; negative repels. One value or LEFT,RIGHT, each a number or 'neutral'.",
        low=-HUGE,
        words=("neutral",),
        per_end=True,
        optional=True,
    )
    division_rate: float = declare(0.0, "b, the rate at which uncrowded cells divide.", low=0, optional=True)
    carrying_capacity: float | None = declare(
        None, "C, the density at which growth turns to death; by default there is none.", optional=True
    )

    def __post_init__(self) -> None:
        for name, declaration in self.declarations().items():
            object.__setattr__(self, name, declaration.check(name, getattr(self, name)))
        if self.periodic and self.radius > self.half_length:
            raise InputError(
                f"radius is {self.radius:g}, and a periodic domain needs radius <= half_length "
                f"({self.half_length:g}); lower the radius or lengthen the domain."
            )
        # Try each function now, so that a faulty one fails before any work.
        distances = self.reach * (np.arange(8) + 0.5) / 8
        for name in ("weight", "crowding_weight"):
            if callable(getattr(self, name)):
                evaluate(name, getattr(self, name), distances)
        if callable(self.cue):
            evaluate("cue", self.cue, np.linspace(-self.half_length, self.half_length, 8), 0.0)

    @classmethod
    @functools.cache
    def declarations(cls) -> dict[str, Declaration]:
        return {field.name: field.metadata["declaration"] for field in dataclasses.fields(cls)}

    @classmethod
    @functools.cache
    def flat_declarations(cls) -> dict[str, Declaration]:
        """With the dotted name of each entry too."""
        entries = {
            dotted: dataclasses.replace(declaration, per_end=False)
            for name, declaration in cls.declarations().items()
            for dotted in (dotted_names(name) if declaration.per_end else [])
        }
        return cls.declarations() | entries

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any], also: tuple[str, ...] = ()) -> Self:
        """Build from a user's keywords; `also` lists other names to suggest for a misspelt one."""
        check_keywords(keywords, [*cls.flat_declarations(), *also])
        defaults = {name: declaration.default for name, declaration in cls.declarations().items()}
        return cls(**gathered({name: value for name, value in keywords.items() if name not in also}, defaults))

    @classmethod
    def pick(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the values that this class declares."""
        return {name: values[name] for name in cls.flat_declarations() if name in values}

    def as_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.declarations()}

    def plain(self) -> dict[str, Any]:
        """Numbers and words only. A function leaves its name, and a start of the user's own is "custom".

        An optional parameter at its default is left out.
        """
        names = []
        for name, declaration in self.declarations().items():
            if declaration.per_end and isinstance(getattr(self, name), tuple):
                names += dotted_names(name)
            elif not declaration.optional or getattr(self, name) != declaration.default:
                names.append(name)
        return self.flat(names)

    def flat(self, names: Iterable[str]) -> dict[str, Any]:
        """The plain values of these parameters, or of entries by their dotted names."""
        values = {}
        for name in names:
            whole = name.partition(".")[0]
            value = getattr(self, whole)
            if name != whole:
                value = as_entries(whole, value)[dotted_names(whole).index(name)]
            values[name] = "custom" if name == "initial" and not isinstance(value, str) else plain_value(value)
        return values

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with changes that a running model can take."""
        check_keywords(changes, self.flat_declarations())
        changes = gathered(changes, self.as_dict())
        for name, value in changes.items():
            if not self.declarations()[name].live and not np.array_equal(value, getattr(self, name)):
                raise InputError(f"{name} cannot change to {show(value)} in mid-run; build a new model.")
        return dataclasses.replace(self, **changes)

    @property
    def periodic(self) -> bool:
        return self.boundary == "periodic"

    @property
    def reach(self) -> float:
        """The largest distance at which anything is sensed."""
        return min(self.radius, 2 * self.half_length)

    @property
    def crowding_law(self) -> Weight:
        """ŵ as the saturation law uses it: only the nonlocal one has a choice."""
        return self.crowding_weight if self.saturation == "nonlocal" else "constant"

    @property
    def felt_capacity(self) -> float:
        """K as the saturation law uses it: no saturation is an infinite capacity."""
        return math.inf if self.saturation in ("none", "logistic") else self.capacity


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldParameters(Parameters):
    """The start and the numerical method of the PDE."""

    initial: Any = declare(
        "uniform",
        "The start: even on [-L, L], or on [-0.3 L, 0.3 L].",
        choices=("uniform", "concentrated"),
        function=True,
        array=True,
        live=False,
    )
    bins: int = declare(1000, "Bins of the PDE's grid.", low=8, high=MAX_BINS, whole=True, live=False)
    scheme: str = declare(
        "weno", "The accurate PDE scheme, or one of the paper's two.", choices=("weno", "upwind", "master")
    )
    pde_dt: float | None = declare(None, "The PDE's longest time step; by default it picks its own.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mass == "initial":
            object.__setattr__(self, "mass", check_number("The start's own mass", self._own_mass(), TINY, HUGE))
        used: dict[str, Any] = {"pressure": self.pressure, "division_rate": self.division_rate}
        if self.scheme == "master":
            used |= {"wall_adhesion": self.wall_adhesion, "saturation 'logistic'": self.saturation == "logistic"}
        if self.scheme != "weno" and (name := next(filter(used.get, used), None)):
            raise InputError(f"The paper's scheme {self.scheme!r} has no {name}; use scheme 'weno'.")

    def _own_mass(self) -> float:
        return own_mass(self.initial, self.half_length)


def expose(owner: type, parameters: type[Parameters]) -> None:
    """Let `owner.capacity` read a parameter, and send `owner.capacity = 0.4` through its `update`."""
    for name, declaration in parameters.declarations().items():

        def read(self: Any, name: str = name) -> Any:
            return getattr(self.parameters, name)

        def write(self: Any, value: Any, name: str = name) -> None:
            self.update(**{name: value})

        setattr(owner, name, property(read, write, doc=declaration.meaning))
