"""The parameters of the equations and of the PDE's solver, each declared once.

Everything else reads these declarations: the checks, `help()`, the command line's flags, the app's
sliders and saved runs. `cellagents/parameters.py` adds the parameters that only cells have. After
changing a declaration, run `python -m tools.write_keywords` so that editors see the change too.

For *entry* and *dotted name*, see `inputs/entries.py`.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .initial import Start, own_mass
from .inputs.checks import InputError, check_number, evaluate, show
from .inputs.declarations import (
    HUGE,
    PURE_NUMBER,
    TINY,
    Declaration,
    PlainValue,
    declare,
    plain_value,
)
from .inputs.dotted_keywords import find_declaration, merge_entries, parameter_of
from .inputs.entries import TypeShares, as_entries, check_types, dotted_names, is_split, labels

USUAL_BINS = 1000
MAX_BINS = 100_000
TRIAL_POINTS = 8  # A user's function is tried at this many points before any work.
# A jump's target is tried at more. Few cells jump, so a fault in it might otherwise show only late.
TRIAL_POINTS_OF_TARGET = 201
SHARE_TOLERANCE = 0.01  # The types' given shares may differ by this from those of their starts.

# A built-in weight is 1 - slope * r / R for r < R.
WEIGHT_SLOPES = {"linear": 1.0, "constant": 0.0}

# A weight is the name of a built-in one, values spaced evenly from r = 0 to R, or a function of r.
Weight = str | tuple[float, ...] | Callable[..., object]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Parameters:
    """The equations' parameters, which the cells and the PDE share.

    Values are checked on creation, and never change after it; `changed` makes a copy.

    A parameter with entries may be given in many forms. It is stored as one number if its entries
    are equal, and otherwise as a tuple (of rows, for `adhesion`). To compute with it, use
    `adhesions`, `diffusions`, `division_rates` or `shares`, which are always arrays.
    The stored number or tuple is typed as `Any`, since a union would make a type checker refuse
    `0.5 * parameters.adhesion`, although the user knows which form they gave.
    """

    saturation: str = declare(
        "nonlocal",
        "How crowding weakens adhesion and turns it into repulsion.",
        details="With 'none' it never does. With 'nonlocal' a cell feels the crowding within "
        "`radius`, and with 'local' that within `local_radius`. With 'logistic', "
        "crowded cells pull less on the others.",
        choices=("none", "local", "nonlocal", "logistic"),
        control="Saturation",
    )
    capacity: float = declare(
        0.6,
        "K, the density at which attraction turns to repulsion.",
        details="A density is `mass` per length. With the default mass of 1, K is therefore a "
        "share of all cells per length.",
        symbol="K",
        dimension="1/length",
        control="Capacity",
        slider=(0.1, 1.5),
        slider_step=0.01,
    )
    radius: float = declare(
        0.5,
        "R, the distance within which a cell senses other cells.",
        symbol="R",
        dimension="length",
        control="Radius",
        slider=(0.05, 1.0),
        slider_step=0.01,
    )
    half_length: float = declare(
        1.0,
        "L, half the length of the lane, which runs from -L to L.",
        dimension="length",
        live=False,
    )
    adhesion: Any = declare(
        1.0,
        "Gamma, the strength of the pull between cells, as a speed. With several types "
        "it may be a matrix, written row by row as in '2,1;1,0.5'.",
        details="The first row holds the pulls that the first type feels. The name "
        "'adhesion.A.B' stands for one entry: the pull that type A feels towards type "
        "B.",
        symbol="γ",
        dimension="length/time",
        low=0,
        per="pair",
        control="Adhesion",
        slider=(0.0, 3.0),
        slider_step=0.05,
    )
    diffusion: Any = declare(
        1e-3,
        "D, the diffusion coefficient of a cell's random motion. Give one value, or one "
        "for each type.",
        symbol="D",
        dimension="length²/time",
        low=0,
        per="type",
        control="Diffusion",
        slider=(0.0, 0.05),
    )
    weight: Weight = declare(
        "linear",
        "w, how the pull changes with distance. Give a name, or values at evenly spaced "
        "distances from 0 to R, such as 1,0.6,-0.3,0.",
        details="It may also be a function of the distance r.",
        symbol="w",
        dimension=PURE_NUMBER,
        choices=tuple(WEIGHT_SLOPES),
        function=True,
        listed=True,
        control="Pull weight",
    )
    crowding_weight: Weight = declare(
        "constant",
        "How much a neighbour counts towards nonlocal crowding, by its distance. Give a "
        "name or values, as for the weight.",
        details="It may also be a function of the distance r.",
        symbol="ŵ",
        dimension=PURE_NUMBER,
        choices=tuple(WEIGHT_SLOPES),
        function=True,
        listed=True,
        control="Crowding weight",
    )
    boundary: str = declare(
        "truncate",
        "What happens at the ends of the lane.",
        details="With 'truncate' a cell is stopped at the wall, and with 'reflect' it is "
        "mirrored back. 'periodic' joins the ends into a ring.",
        choices=("truncate", "reflect", "periodic"),
        live=False,
        control="Boundary",
    )
    cue: float | Callable[..., object] = declare(
        0.0,
        "A velocity from outside, such as a chemical gradient gives. It is added to "
        "every cell's drift.",
        details="It is a number, or a function of x and t.",
        dimension="length/time",
        low=-HUGE,
        function=True,
        control="Outside cue",
        slider=(-0.1, 0.1),
        slider_step=0.005,
    )
    mass: float = declare(
        1.0,
        "The mass of all cells together at the start. With 'initial', it is the number "
        "of given positions, or the area under a given profile.",
        details="Each cell weighs this mass divided by N, and a density is mass per length.",
        dimension=PURE_NUMBER,
        words=("initial",),
        live=False,
        optional=True,
    )
    pressure: float = declare(
        0.0,
        "P, the strength of the pressure that drives cells from dense places to sparse ones.",
        symbol="P",
        dimension="length³/time",
        low=0,
        optional=True,
        control="Pressure",
        slider=(0.0, 0.1),
        slider_step=0.005,
    )
    wall_adhesion: float | str | tuple[float | str, ...] = declare(
        0.0,
        "Beta, the pull of a wall. A negative value repels, and 'neutral' leaves evenly "
        "spread cells as they are. Give one value, or two for the left and the right "
        "wall.",
        symbol="β",
        dimension="1/time",
        low=-HUGE,
        words=("neutral",),
        per="end",
        optional=True,
        control="Wall pull",
        slider=(-2.0, 2.0),
        slider_step=0.1,
    )
    division_rate: Any = declare(
        0.0,
        "b, the rate at which uncrowded cells divide.",
        details="Give one value, or one for each type.",
        symbol="b",
        dimension="1/time",
        low=0,
        per="type",
        optional=True,
        control="Division",
        slider=(0.0, 1.0),
        slider_step=0.05,
    )
    carrying_capacity: float | None = declare(
        None,
        "C, the density above which cells die instead of dividing. By default there is "
        "no such limit.",
        symbol="C",
        dimension="1/length",
        optional=True,
        needs="division_rate",
        control="Limit",
        slider=(0.2, 3.0),
        slider_step=0.1,
    )
    jump_rate: Any = declare(
        0.0,
        "Lambda, the rate at which a cell makes a long jump.",
        details="Give one value, or one for each type.",
        symbol="λ",
        dimension="1/time",
        low=0,
        per="type",
        optional=True,
        control="Jump rate",
        slider=(0.0, 2.0),
        slider_step=0.05,
    )
    jump_length: float | None = declare(
        None,
        "The standard deviation of the place where a jump lands. By default it is L / 4.",
        details="All types share it. For jumps of one fixed distance, give 0 and a `jump_shift`.",
        symbol="ℓ",
        dimension="length",
        low=0,
        optional=True,
        needs="jump_rate",
        control="Length",
        slider=(0.0, 1.0),
        slider_step=0.01,
    )
    jump_shift: float = declare(
        0.0,
        "s, a distance that is added to every jump. A positive one leads to the right.",
        symbol="s",
        dimension="length",
        low=-HUGE,
        optional=True,
        needs="jump_rate",
        control="Shift",
        slider=(-1.0, 1.0),
        slider_step=0.01,
    )
    jump_target: float | Callable[..., object] | None = declare(
        None,
        "The place that jumps are aimed at. By default they are aimed at the cell's own position.",
        details="It may also be a function of the cell's position x, with values in [-L, L].",
        symbol="x₀",
        dimension="length",
        low=-HUGE,
        function=True,
        optional=True,
        needs="jump_rate",
        control="Target",
        slider=(-1.0, 1.0),
        slider_step=0.05,
    )
    types: TypeShares | None = declare(
        None,
        "The names of several types of cell, with their shares of the population, as in "
        "inner=0.4,outer=0.6.",
        details="It may also be a dict of shares, or a list of names for equal shares.",
        per="names",
        live=False,
        optional=True,
    )

    def __repr__(self) -> str:
        """Only what differs from the defaults is shown. `as_dict` gives everything."""
        changed = [
            name
            for name, declaration in self.declarations().items()
            if not _is_same(getattr(self, name), declaration.default)
        ]
        values = ", ".join(f"{name}={value}" for name, value in self.flat(changed).items())
        return f"<{type(self).__name__}: {values or 'all at their defaults'}>"

    # Checking

    def __post_init__(self) -> None:
        # The types come first, since they decide how many entries the other parameters have.
        self._store("types", check_types(self.types))
        type_names = self.type_names
        for name, declaration in self.declarations().items():
            self._store(name, declaration.check(name, getattr(self, name), type_names))
        if self.periodic and self.radius > self.half_length:
            raise InputError(
                f"radius is {self.radius:g}, and a periodic domain needs radius <= half_length "
                f"({self.half_length:g}); lower the radius or lengthen the domain."
            )
        self._try_functions()
        self._check_jump_target()

    def _store(self, name: str, value: object) -> None:
        """Set a field of this frozen dataclass. It is only for use during creation."""
        object.__setattr__(self, name, value)

    def _try_functions(self) -> None:
        """Call each of the user's functions, so that a faulty one fails before any work."""
        for name in ("weight", "crowding_weight"):
            weight = getattr(self, name)
            if callable(weight):
                evaluate(name, weight, self.distances_in_reach(TRIAL_POINTS))
        if callable(self.cue):
            positions = np.linspace(-self.half_length, self.half_length, TRIAL_POINTS)
            evaluate("cue", self.cue, positions, 0.0)

    def _check_jump_target(self) -> None:
        half_length = self.half_length
        if callable(self.jump_target):
            self.jump_aims(np.linspace(-half_length, half_length, TRIAL_POINTS_OF_TARGET))
        elif self.jump_target is not None and abs(self.jump_target) > half_length:
            raise InputError(
                f"jump_target is {self.jump_target:g}, outside the domain; give a place from "
                f"{-half_length:g} to {half_length:g}."
            )

    # The declarations

    @classmethod
    @functools.cache
    def declarations(cls) -> dict[str, Declaration]:
        """Each parameter's declaration, by its name."""
        return {field.name: field.metadata["declaration"] for field in dataclasses.fields(cls)}

    @classmethod
    def declaration_of(cls, name: str) -> Declaration:
        """The declaration of a parameter, or of an entry by its dotted name.

        Whether that entry exists depends on the types, so it is not checked here.
        """
        return find_declaration(name, cls.declarations())

    @classmethod
    def pick(cls, values: Mapping[str, object]) -> dict[str, Any]:
        """Those of the values that are parameters of this class, or entries of such."""
        declared = cls.declarations()
        return {name: value for name, value in values.items() if parameter_of(name) in declared}

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Each parameter's default, by its name."""
        return {name: declaration.default for name, declaration in cls.declarations().items()}

    @classmethod
    def unlike_defaults(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the parameters' values that differ from their defaults."""
        defaults = cls.defaults()
        return {name: value for name, value in values.items() if value != defaults[name]}

    # From a user's keywords

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, object], also: tuple[str, ...] = ()) -> Self:
        """Build the parameters from a user's keywords, which may include dotted names.

        Args:
            keywords: The values that differ from the defaults.
            also: Other keywords that the caller takes. They are ignored here, except that they
                are suggested for a misspelt one.
        """
        given = {name: value for name, value in keywords.items() if name not in also}
        return cls(**merge_entries(given, cls.declarations(), cls.defaults(), also))

    def changed(self, changes: Mapping[str, object]) -> Self:
        """A copy with these changes, which must be ones that a running model can take."""
        declarations = self.declarations()
        changes = merge_entries(changes, declarations, self.as_dict())
        for name, value in changes.items():
            if not declarations[name].live and not _is_same(value, getattr(self, name)):
                raise InputError(
                    f"{name} cannot change to {show(value)} in mid-run; build a new model."
                )
        return dataclasses.replace(self, **changes)

    # Reading the values out

    def as_dict(self) -> dict[str, Any]:
        """Every parameter's value, as it is stored."""
        return {name: getattr(self, name) for name in self.declarations()}

    def entries(self, name: str) -> list[Any]:
        """A parameter's entries, one by one even if they are equal."""
        return as_entries(name, getattr(self, name), self.declarations()[name].per, self.type_names)

    def entry_names(self, name: str) -> list[str]:
        """The dotted names of a parameter's entries, in the same order."""
        per = self.declarations()[name].per
        return [f"{name}.{label}" for label in labels(per, self.type_names)]

    def plain(self, in_full: bool = False) -> dict[str, PlainValue]:
        """The parameters as a table or a file shows them; see `flat`.

        A parameter with unequal entries is given entry by entry.

        Args:
            in_full: Whether to name the optional parameters that have their default too. A file
                that is read again needs them, so that it keeps its meaning if a default changes.
        """
        names = []
        for name, declaration in self.declarations().items():
            value = getattr(self, name)
            if name != "types" and declaration.per and is_split(value, declaration.per):
                names += self.entry_names(name)
            elif in_full or not declaration.optional or value != declaration.default:
                names.append(name)
        return self.flat(names)

    def flat(self, names: Iterable[str]) -> dict[str, PlainValue]:
        """The values of these parameters or entries, each as one number or one piece of text.

        A function leaves its name, and a start of the user's own is "custom".
        """
        values: dict[str, PlainValue] = {}
        for name in names:
            value = self._entry(name) if "." in name else getattr(self, name)
            if parameter_of(name) == "initial" and not isinstance(value, str):
                values[name] = "custom"
            else:
                values[name] = plain_value(value)
        return values

    def _entry(self, dotted: str) -> object:
        """The entry with this dotted name, or None if the types have no such entry."""
        parameter = parameter_of(dotted)
        indices = dotted_names(parameter, self.declarations()[parameter].per, self.type_names)
        if dotted not in indices:
            return None
        return self.entries(parameter)[indices[dotted][0]]

    # Values by type. Without `types` there is one type, which has no name.

    @property
    def type_names(self) -> list[str]:
        return list(self.types or ())

    @property
    def n_types(self) -> int:
        return len(self.types) if self.types else 1

    @functools.cached_property
    def shares(self) -> np.ndarray:
        """Each type's share of the mass at the start. They are equal if none were given."""
        if not self.types:
            return np.ones(1)
        amounts = np.array([share or 1.0 for share in self.types.values()])
        return amounts / amounts.sum()

    @functools.cached_property
    def adhesions(self) -> np.ndarray:
        """γ as a matrix. Row a, column c is the pull on type a from type c."""
        return np.broadcast_to(self.adhesion, (self.n_types, self.n_types)).astype(float, order="C")

    @functools.cached_property
    def diffusions(self) -> np.ndarray:
        """D for each type."""
        return np.broadcast_to(self.diffusion, self.n_types).astype(float)

    @functools.cached_property
    def division_rates(self) -> np.ndarray:
        """b for each type."""
        return np.broadcast_to(self.division_rate, self.n_types).astype(float)

    @functools.cached_property
    def jump_rates(self) -> np.ndarray:
        """λ for each type."""
        return np.broadcast_to(self.jump_rate, self.n_types).astype(float)

    # Values that follow from the parameters

    @property
    def periodic(self) -> bool:
        return self.boundary == "periodic"

    @property
    def reach(self) -> float:
        """The largest distance at which anything is sensed: R, unless the domain is shorter."""
        return min(self.radius, 2 * self.half_length)

    def distances_in_reach(self, count: int) -> np.ndarray:
        """The midpoints of so many equal parts of [0, reach], at which to sample a weight."""
        return self.reach * (np.arange(count) + 0.5) / count

    @property
    def crowding_law(self) -> Weight:
        """The crowding weight ŵ that is in effect. Only nonlocal saturation has a choice."""
        return self.crowding_weight if self.saturation == "nonlocal" else "constant"

    @property
    def has_saturation(self) -> bool:
        """Whether the saturation S depends on crowding. Otherwise it is 1 everywhere."""
        return self.saturation in ("local", "nonlocal")

    @property
    def felt_capacity(self) -> float:
        """The K in the saturation S = 1 - density / K. It is infinite where S is always 1."""
        return self.capacity if self.has_saturation else math.inf

    @property
    def jump_spread(self) -> float:
        """ℓ, which is `jump_length` as it was given, or else its default."""
        return self.half_length / 4 if self.jump_length is None else self.jump_length

    def jump_aims(self, x: np.ndarray) -> np.ndarray:
        """The places that cells at x aim for, before a jump's shift and scatter are added."""
        if self.jump_target is None:
            return x
        if not callable(self.jump_target):
            return np.full(len(x), self.jump_target)
        aims = evaluate("jump_target", self.jump_target, x)
        is_outside = np.abs(aims) > self.half_length
        if is_outside.any():
            first_bad = is_outside.argmax()
            raise InputError(
                f"The jump_target function gave {aims[first_bad]} at {x[first_bad]:g}, outside the "
                f"domain; return places from {-self.half_length:g} to {self.half_length:g}. To "
                "add a fixed distance, give jump_shift."
            )
        return aims


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FieldParameters(Parameters):
    """The equations' parameters, with the start and the PDE's numerical method."""

    initial: Start | dict[str, Start] = declare(
        "uniform",
        "Where the cells start. 'uniform' spreads them over the whole lane, and "
        "'concentrated' from -0.3 L to 0.3 L.",
        details="It may also be a density as a function of x, or an array: positions for cells, "
        "and bin values for a MeanField. A dict gives each type its own start.",
        choices=("uniform", "concentrated"),
        function=True,
        array=True,
        per="start",
        live=False,
        control="Start",
    )
    bins: int | None = declare(
        None,
        "The number of bins in a fixed grid for the PDE. By default the solver refines its grid "
        "as the density needs, and reports the means over 1,000 bins.",
        details="The paper's schemes never refine. As an attribute, it is always the number of "
        "bins that are reported.",
        dimension=PURE_NUMBER,
        low=8,
        high=MAX_BINS,
        whole=True,
        live=False,
        read_from="n_bins",
    )
    scheme: str = declare(
        "weno",
        "The numerical scheme for the PDE. 'weno' is the accurate one, and the other "
        "two are the paper's.",
        details="'upwind' is from the paper's §5.1 and 'master' from its §3. Both are of first "
        "order, and with 'upwind' a peak thinner than a bin sticks to the grid.",
        choices=("weno", "upwind", "master"),
    )
    pde_dt: float | None = declare(
        None,
        "The longest time step that the PDE may take. By default the solver chooses its own.",
        details="The scheme 'upwind' takes this step as given, and the others shorten it to "
        "stay stable. Without it, "
        "the solver calls a cue function at least once in every 0.01 units of time.",
        dimension="time",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mass == "initial":
            self._take_mass_from_start()
        missing_term = self.beyond_scheme(self.scheme)
        if missing_term:
            raise InputError(
                f"The paper's scheme {self.scheme!r} has no {missing_term}; use scheme 'weno'."
            )

    @functools.cached_property
    def n_bins(self) -> int:
        """The number of bins on which the density is reported, whether or not `bins` is given."""
        return self.bins or next(iter(self.bins_in_starts()), USUAL_BINS)

    def bins_in_starts(self) -> list[int]:
        """The length of each start that is given as bin values."""
        return [len(start) for start in self.entries("initial") if isinstance(start, np.ndarray)]

    @property
    def has_fixed_grid(self) -> bool:
        """Whether the solver must work on the reported bins, and on no finer ones."""
        return self.bins is not None or self.scheme != "weno"

    def beyond_scheme(self, scheme: str) -> str | None:
        """The name of the first term in use that this scheme cannot solve, if there is one."""
        if scheme == "weno":
            return None
        if self.pressure:
            return "pressure"
        if self.division_rate:
            return "division_rate"
        if self.jump_rate:
            return "jump_rate"
        if self.n_types > 1:
            return "types"
        if scheme == "master" and self.wall_adhesion:
            return "wall_adhesion"
        if scheme == "master" and self.saturation == "logistic":
            return "saturation 'logistic'"
        return None

    def _take_mass_from_start(self) -> None:
        """Replace `mass="initial"` by the number that it stands for."""
        masses = [self._own_mass(start) for start in self.entries("initial")]
        if isinstance(self.initial, dict):
            self._take_shares(masses)
            total = sum(masses)
        else:
            total = masses[0]  # The types divide one start among them.
        self._store("mass", check_number("The start's own mass", total, TINY, HUGE))

    def _own_mass(self, start: Start) -> float:
        """The mass of a start before any scaling. The cells' parameters count positions instead."""
        return own_mass(start, self.half_length)

    def _take_shares(self, amounts: Sequence[float]) -> None:
        """Set the types' shares from the amounts in their starts. Given shares must agree."""
        assert self.types is not None
        for name, amount in zip(self.types, amounts, strict=True):
            if amount <= 0:
                raise InputError(
                    f"The start has nothing of the type {name!r}; give it some, or drop the type."
                )
        shares = np.divide(amounts, sum(amounts))
        shares_were_given = all(self.types.values())
        if shares_were_given and not np.allclose(shares, self.shares, atol=SHARE_TOLERANCE):
            raise InputError(
                f"types is {show(self.types)}, but the starts have the shares "
                f"{show(shares.round(3).tolist())}; give types as a list of names."
            )
        self._store("types", dict(zip(self.types, shares.tolist(), strict=True)))
        vars(self).pop("shares", None)  # The comparison above may have cached the given shares.


def _is_same(first: Any, second: Any) -> bool:
    """Whether two values of a parameter are equal. They may be arrays, or dicts of arrays."""
    if isinstance(first, dict) and isinstance(second, dict):
        if list(first) != list(second):
            return False
        return all(_is_same(first[key], second[key]) for key in first)
    return bool(np.array_equal(first, second))
