"""The Equations dialog: the law of the scene on screen, with only the terms that it uses.

The formulas are TeX. They restate `cellagents/law.py`, the terms of the PDE, and
`pde_companion/stability.py`.
"""

from typing import TypedDict

from cellagents.model.changes import describe
from cellagents.parameters import CellParameters
from pde_companion import growth_rate
from pde_companion.parameters import Parameters, Weight

from .formulas import Node
from .rich_text import rich_text
from .theory import has_even_state, sole_critical_capacity

LISTED_MODES = 6  # The growth rates are given for ripples with up to so many waves.

_BOUNDARIES = {
    "truncate": "A cell that would pass a wall stops on it.",
    "reflect": "A cell that would pass a wall is mirrored back in.",
    "periodic": "The lane is a ring, so a cell that leaves at one end comes in at the other.",
}


class Section(TypedDict):
    heading: str
    paragraphs: list[list[Node]]


def equations_of(p: CellParameters, has_first_cells: bool) -> dict[str, object]:
    """The sections of the dialog, and a line with the values of their symbols."""
    sections = [
        Section(heading=heading, paragraphs=[rich_text(text).nodes for text in paragraphs])
        for heading, paragraphs in equations_as_text(p, has_first_cells).items()
    ]
    values = f"{describe(p, seed=None)}, L = {p.half_length:g}, dt = {p.dt:g}"
    return {"equations": sections, "values": values}


def equations_as_text(p: CellParameters, has_first_cells: bool) -> dict[str, list[str]]:
    """The paragraphs under each heading. `theory.py` says what `has_first_cells` means."""
    sections = {
        "How a cell moves": [*_step(p), *_drift(p), *_saturation(p), *_growth(p), *_jumps(p)],
        "The PDE": [*_pde(p), *_pde_drift(p), *_pde_saturation(p)],
    }
    if p.adhesion and has_even_state(p, has_first_cells):
        sections["The growth rate of a ripple"] = _ripples(p)
    return sections


# The cells


def _step(p: CellParameters) -> list[str]:
    terms = ["x_i"]
    meanings = []
    if _has_drift(p):
        terms.append(r"v_i \, dt")
        meanings.append("Here $v_i$ is its drift.")
    is_persistent = bool(p.diffusion and p.persistence)
    if is_persistent:
        terms.append(r"\int_t^{t+dt} p_i \, dt'")
    elif p.diffusion:
        terms.append(r"\sqrt{2 D \, dt} \; \xi_i")
        meanings.append(r"$D$ is the diffusion, and $\xi_i$ a standard normal number.")

    step = "a very short time" if p.is_adaptive else "each time step"
    paragraphs = [
        f"In {step} $dt$, cell $i$ moves from its position $x_i$ to",
        _displayed(_sum(terms)),
        " ".join([*meanings, _BOUNDARIES[p.boundary]]),
    ]
    if is_persistent:
        paragraphs += [
            r"The cell's own random velocity $p_i$ is driven by Brownian noise $dB_i$, and is "
            r"forgotten over the time $\tau$:",
            _displayed(r"\tau \, dp_i = -p_i \, dt + \sqrt{2D} \; dB_i"),
        ]
    if p.integrator == "heun" and _has_drift(p):
        paragraphs.append(
            "Heun's method takes this step twice, with the same noise. The second time, the drift "
            "is the mean of those before and after the first try."
        )
    return paragraphs


def _drift(p: CellParameters) -> list[str]:
    if not _has_drift(p):
        return []
    pull = r"w(|r_j|) \, \mathrm{sign} \, r_j"
    if p.saturation == "logistic":
        pull = rf"\max(1 - \rho_j / K, 0) \, {pull}"
    if p.n_types == 1:
        adhesion = r"\gamma \," + _fraction(_mass(p), "N") + _sum_within("R", pull)
    else:
        adhesion = _fraction(_mass(p), "N") + _sum_within("R", r"\gamma_{ij} \," + pull)
    drift = _drift_formula(p, "S_i", adhesion, at="x_i", density=r"\rho")

    paragraphs = ["The drift is", _displayed(f"v_i = {drift}")]
    if p.adhesion:
        paragraphs.append(
            r"Here $\gamma$ is the adhesion, and $N$ the number of cells at the start. The sum "
            "runs over the cells $j$ within the radius $R$, at the signed distances "
            "$r_j = x_j - x_i$."
        )
    if p.mass != 1:
        paragraphs.append(f"The first $N$ cells have the total mass $M$ = {p.mass:g}.")
    if p.adhesion or _has_wall_pull(p):
        paragraphs.append(f"The pull weight is {_weight('w', p.weight)}.")
    if p.adhesion and p.n_types > 1:
        paragraphs.append(
            r"$\gamma_{ij}$ is the entry of the adhesion matrix in the row of cell $i$'s type, "
            "and the column of cell $j$'s."
        )
    if p.adhesion and p.saturation == "logistic":
        paragraphs.append(r"$\rho_j$ is the density around cell $j$. So a crowded cell pulls less.")
    if _has_wall_pull(p):
        paragraphs.append(
            r"A wall at a distance $d < R$ gives $W = \beta \int_d^R w(r) \, dr$, towards itself."
        )
        if "neutral" in p.entries("wall_adhesion"):
            paragraphs.append(r"A neutral wall has the $\beta$ of an even spread of cells.")
    if p.pressure:
        paragraphs.append(
            r"The pressure $P$ drives a cell down the slope of the density $\rho$, which it feels "
            f"over a distance of {p.pressure_range:.2g}."
        )
    return paragraphs


def _saturation(p: CellParameters) -> list[str]:
    if not _saturates(p):
        return []
    if p.saturation == "local":
        crowding = _fraction(_mass(p), "2 a K N") + _sum_within("a", "1")
        meaning = f"A cell counts all within the short distance $a = {p.local_window:.2g}$."
    else:
        crowding = _fraction(_mass(p), "2 R K N") + _sum_within("R", r"\hat{w}(|r_j|)")
        weight = _weight(r"\hat{w}", p.crowding_weight)
        meaning = f"The crowding weight is {weight}."
    return [
        "Crowding weakens the pull, and beyond the capacity $K$ turns it into a push. It does so "
        "through the saturation",
        _displayed(f"S_i = 1 - {crowding}"),
        f"{meaning} The sum includes the cell itself.",
    ]


def _growth(p: CellParameters) -> list[str]:
    if not p.division_rate:
        return []
    if not p.carrying_capacity:
        return ["A cell divides at the rate $b$."]
    return [
        r"A cell divides at the rate $b (1 - \rho_i / C)$, where $\rho_i$ is the density around it "
        "and $C$ is the limit. If that rate is negative, the cell dies at minus that rate."
    ]


def _jumps(p: CellParameters) -> list[str]:
    if not p.jump_rate:
        return []
    terms = ["x_i"]
    meanings = []
    if p.jump_target is not None:
        terms = ["x_0(x_i)" if callable(p.jump_target) else "x_0"]
        meanings.append(f"The target is ${terms[0]}$.")
    if p.jump_shift:
        terms.append("s")
        meanings.append("The shift is $s$.")
    if p.jump_spread:
        terms.append(r"\ell \, \eta")
        meanings.append(
            rf"The length is $\ell$ = {p.jump_spread:g}, and $\eta$ is a standard normal number."
        )
    if not p.periodic:
        meanings.append("A landing beyond a wall is mirrored back in.")
    return [" ".join([rf"At the rate $\lambda$, a cell jumps to ${_sum(terms)}$.", *meanings])]


# The PDE


def _pde(p: CellParameters) -> list[str]:
    u, v = _of_type("u", p), _of_type("v", p)
    terms = []
    if p.diffusion:
        terms.append(rf"D \frac{{\partial^2 {u}}}{{\partial x^2}}")
    if _has_drift(p):
        terms.append(rf"- \frac{{\partial ({u} \, {v})}}{{\partial x}}")
    if p.division_rate:
        terms.append(rf"b \, {u} \, (1 - u / C)" if p.carrying_capacity else rf"b \, {u}")
    if p.jump_rate:
        terms.append(rf"\lambda \, (J {u} - {u})")

    subject = "their density $u(x, t)$"
    if p.n_types > 1:
        subject = "the density $u_A(x, t)$ of each type $A$"
    notes = []
    if p.n_types > 1:
        notes.append("The total density is $u$. Each type can have its own rates.")
    if p.jump_rate:
        notes.append(f"$J {u}$ is the density of the places where jumps land.")
    if p.diffusion and p.persistence:
        notes.append(r"The PDE has no persistence: it is the limit of a short $\tau$.")
    if not p.periodic:
        notes.append("Nothing flows through a wall.")
    notes.append(
        "The distance $W_1$ is how far the cells would have to move, on average, to match the PDE."
    )
    return [
        f"In the limit of many cells, {subject} obeys",
        _displayed(rf"\frac{{\partial {u}}}{{\partial t}} = {_sum(terms)}"),
        " ".join(notes),
    ]


def _pde_drift(p: CellParameters) -> list[str]:
    if not _has_drift(p):
        return []
    pulling = "g" if p.saturation == "logistic" else "u"
    strength = r"\gamma"
    if p.n_types > 1:
        pulling += "_B"
        strength = r"\sum\limits_B \gamma_{AB}"
    adhesion = rf"{strength} \int_0^R [{pulling}(x + r) - {pulling}(x - r)] \, w(r) \, dr"
    drift = _drift_formula(p, "S", adhesion, at="x", density="u")

    paragraphs = ["The drift is", _displayed(f"{_of_type('v', p)} = {drift}")]
    if p.adhesion and p.saturation == "logistic":
        density = "u" if p.n_types == 1 else "u_B"
        paragraphs.append(rf"Here ${pulling} = {density} \, \max(1 - u / K, 0)$.")
    if p.adhesion and not p.periodic:
        paragraphs.append("Beyond a wall, the density counts as 0.")
    return paragraphs


def _pde_saturation(p: CellParameters) -> list[str]:
    if not _saturates(p):
        return []
    crowding = r"\frac{u}{K}"
    if p.saturation == "nonlocal":
        crowding = r"\frac{1}{2RK} \int_{-R}^R \hat{w}(|r|) \, u(x + r) \, dr"
    return ["The saturation is", _displayed(f"S = 1 - {crowding}")]


# Linear stability


def _ripples(p: CellParameters) -> list[str]:
    even = "C" if p.division_rate else f"{_mass(p)}/(2L)"
    lead = (
        rf"Spread the cells evenly around a ring of length $2L$, at the density $\bar{{u}} = "
        rf"{even}$. A small ripple with $n$ waves has the wavenumber $k = n \pi / L$, and in the "
        r"PDE it grows like $e^{\sigma t}$"
    )
    if p.n_types == 1:
        paragraphs = [f"{lead}, where", *_dispersion_relation(p)]
    else:
        paragraphs = [rf"{lead}. With several types, $\sigma$ is an eigenvalue of a matrix."]

    keywords = Parameters.pick(p.as_dict())
    rates = growth_rate(range(1, LISTED_MODES + 1), **keywords)
    listed = ", ".join(f"{rate:.3g}" for rate in rates).replace("-", "−")
    numbers = rf"With the present settings, $n = 1$ to {LISTED_MODES} give $\sigma$ = {listed}."
    critical = sole_critical_capacity(p)
    if critical:
        numbers += f" The first ripple begins to grow as $K$ passes {critical:.3g}."
    paragraphs.append(numbers)
    if not p.periodic:
        paragraphs.append("This scene has walls and is no ring, so these rates are only a guide.")
    return paragraphs


def _dispersion_relation(p: CellParameters) -> list[str]:
    factor = ""
    meaning = ""
    if p.saturation == "logistic":
        factor = r"(1 - 2 \bar{u} / K) \,"
        meaning = r"The first term is absent once $\bar{u}$ reaches $K$."
    elif _saturates(p):
        factor = r"\bar{S} \,"
        meaning = r"Here $\bar{S}$ is the saturation of the even spread."
    terms = [rf"2 \gamma \bar{{u}} \, {factor} k \int_0^R w(r) \, \sin(kr) \, dr"]
    if p.diffusion:
        terms.append("- D k^2")
    if p.pressure:
        terms.append(r"- P \bar{u} k^2")
    if p.division_rate:
        terms.append("- b")
    if p.jump_rate:
        factors = []
        if p.jump_spread:
            factors.append(r"e^{-k^2 \ell^2 / 2}")
        if p.jump_shift:
            factors.append(r"\cos(ks)")
        if factors:
            terms.append(rf"- \lambda \, (1 - {' '.join(factors)})")
    paragraphs = [_displayed(rf"\sigma = {_sum(terms)}")]
    return [*paragraphs, meaning] if meaning else paragraphs


# Parts of several formulas


def _drift_formula(p: CellParameters, saturation: str, adhesion: str, at: str, density: str) -> str:
    """The drift of a cell or of the PDE, from the way in which each writes the parts."""
    terms = []
    if p.adhesion:
        terms.append(adhesion)
    if _has_wall_pull(p):
        terms.append(f"W({at})")
    if _saturates(p):
        pull = terms[0] if len(terms) == 1 else rf"\left( {_sum(terms)} \right)"
        terms = [rf"{saturation} \, {pull}"]
    if p.pressure:
        terms.append(rf"- P \, \frac{{\partial {density}}}{{\partial x}}")
    if p.cue:
        terms.append(r"\text{cue}")
    return _sum(terms)


def _has_wall_pull(p: CellParameters) -> bool:
    return bool(p.wall_adhesion) and not p.periodic


def _has_drift(p: CellParameters) -> bool:
    return bool(p.adhesion or _has_wall_pull(p) or p.pressure or p.cue)


def _saturates(p: CellParameters) -> bool:
    """Whether there is a saturation, and a pull for it to act on."""
    return p.has_saturation and bool(p.adhesion or _has_wall_pull(p))


def _mass(p: CellParameters) -> str:
    """How a formula writes the total mass at the start."""
    return "1" if p.mass == 1 else "M"


def _fraction(above: str, below: str) -> str:
    return r"\frac{" + above + "}{" + below + "}"


def _sum_within(radius: str, term: str) -> str:
    """A sum over the cells that are nearer than this radius."""
    return r"\sum\limits_{|r_j| < " + radius + "} " + term


def _of_type(symbol: str, p: CellParameters) -> str:
    return symbol if p.n_types == 1 else f"{symbol}_A"


def _weight(symbol: str, weight: Weight) -> str:
    if weight == "linear":
        return f"${symbol}(r) = 1 - r/R$"
    if weight == "constant":
        return f"${symbol}(r) = 1$"
    if isinstance(weight, tuple):
        values = ", ".join(f"{value:g}" for value in weight).replace("-", "−")
        return f"${symbol}(r)$, which runs straight through {values} from $r = 0$ to $R$"
    return f"your own function ${symbol}(r)$"


def _sum(terms: list[str]) -> str:
    """The terms with a plus between them, except before one that begins with a minus."""
    return " + ".join(terms).replace("+ - ", "- ") or "0"


def _displayed(tex: str) -> str:
    return f"$${tex}$$"
