"""What the further terms, and several types, cost in time."""

from functools import partial

import numpy as np
import pde

from cellagents import CellModel
from pde_companion import MeanField
from tests import exact

from .pde import Rival
from .tools import race, seconds, table

TWO_TYPES = {"types": ["A", "B"], "adhesion": [[2, 1], [1, 0.5]]}
# Where diffusion is raised, it is to keep the cells spread out while they are timed.
TERMS = {
    "logistic": {"saturation": "logistic", "capacity": 0.6, "diffusion": 0.05},
    "pressure": {"pressure": 0.01},
    "walls": {"wall_adhesion": 0.3},
    "two types with pressure": {
        **TWO_TYPES,
        "saturation": "none",
        "pressure": 0.01,
        "diffusion": 0.05,
    },
}
JUMPS = {
    "jumps": {"jump_rate": 0.2},
    "shifted": {"jump_rate": 0.2, "jump_shift": 0.3},
    "to a place": {"jump_rate": 0.2, "jump_target": 0.5},
    "by a function": {"jump_rate": 0.2, "jump_target": np.negative},
}
PERSISTENCE = {
    "persistence": {"persistence": 0.5},
    "at reflecting walls": {"persistence": 0.5, "boundary": "reflect"},
}
# Bins, the length of one request, and K. At K = 0.3 the cells press against the walls.
PDE_CASES = [(1000, 0.01, 0.6), (1000, 5, 0.6), (10_000, 5, 0.6), (1000, 5, 0.3)]
# The capacity is far off, so nearly every cell divides with the chance b dt = 0.005 in a time step.
GROWTH = {"division_rate": 0.5, "carrying_capacity": 1e3}

# The PDE with pressure starts from Barenblatt's solution at the age START_AGE, and runs for UNTIL.
PRESSURE = 0.04
START_AGE = 0.1
UNTIL = 2
GRID_SIZES = [4 * round(12 * 1.15**k) for k in range(22)]  # from 48 to about 900 bins


def model(n_cells, **more):
    """The model whose steps are timed. With no more keywords, it is the *stock* model."""
    parameters = {"capacity": 0.3, "substeps": 20, "rng": 1} | more
    return CellModel(n_cells=n_cells, **parameters)


def cost_of_growth(n_cells):
    """The time of a step with growth, over that of a stock step.

    The population grows by a tenth in the step. So the stock model gets the mean population, and
    each round starts afresh.
    """
    ratios = []
    for _ in range(9):
        stock = model(round(1.05 * n_cells))
        colony = model(n_cells, **GROWTH)
        ratios.append(seconds(colony.step) / seconds(stock.step))
    return float(np.median(ratios))


def cost_of_terms(n_cells):
    """A row of the first table: the time of a step with each term, over that of a stock step."""
    stock_step = model(n_cells).step
    steps = [model(n_cells, **term).step for term in TERMS.values()]
    stock_time, *times = race(stock_step, *steps)
    ratios = [time / stock_time for time in times]
    return [n_cells, *ratios, cost_of_growth(n_cells)]


def cost_of_random_motion(n_cells, **shared):
    """A row of the table for jumps and persistence. All steps have the `shared` keywords."""
    terms = [*JUMPS.values(), *PERSISTENCE.values()]
    steps = [model(n_cells, **shared, **term).step for term in terms]
    stock_time, *times = race(model(n_cells, **shared).step, *steps)
    label = ", ".join([f"{n_cells:,}", *(f"{name}={value}" for name, value in shared.items())])
    return [label, *(time / stock_time for time in times)]


def cost_of_jumps_in_pde(bins, stretch, capacity):
    """A row of the table for the PDE, which is solved up to t = 5 in stretches of this length."""

    def solve(**more):
        field = MeanField(capacity=capacity, bins=bins, **more)
        for t in np.arange(stretch, 5 + stretch / 2, stretch):
            field.advance_to(t)

    solves = [partial(solve, **term) for term in JUMPS.values()]
    stock_time, *times = race(solve, *solves, rounds=3)
    return [bins, stretch, capacity, *(time / stock_time for time in times)]


def main_for_random_motion():
    table(
        ["Time over the stock step, at N", *JUMPS, *PERSISTENCE],
        [
            cost_of_random_motion(300, substeps=1),
            cost_of_random_motion(300),
            cost_of_random_motion(3500),
            cost_of_random_motion(100_000),
        ],
    )
    table(
        ["The PDE's time over that without jumps, with bins", "In stretches of", "K", *JUMPS],
        [cost_of_jumps_in_pde(*case) for case in PDE_CASES],
    )


def two_types_over_one(diffusion):
    """A row of the second table: the scene `engulfment` beside one type with the mean adhesion."""

    def solve(**more):
        field = MeanField(
            saturation="none",
            pressure=PRESSURE,
            diffusion=diffusion,
            initial="concentrated",
            **more,
        )
        field.advance_to(15)

    one, two = race(partial(solve, adhesion=1.125), partial(solve, **TWO_TYPES))
    return [diffusion, two / one]


class PressureRival(Rival):
    """Pressure for py-pde, as the diffusion of P u² / 2. `adhesion` is 0 or 1; w is constant."""

    def __init__(self, bins, adhesion):
        super().__init__()
        self.width = 2 / bins
        self.adhesion = adhesion

    def slope(self, u, t=0):
        potential = PRESSURE / 2 * u * abs(u)  # With u², a negative u would diffuse backwards.
        flux = np.zeros(len(u) + 1)
        flux[1:-1] = (potential[:-1] - potential[1:]) / self.width
        if self.adhesion:
            # The droplet is narrower than R, so the pull is the mass to the right less the rest.
            pull = 1 - 2 * self.width * np.cumsum(u)[:-1]
            flux[1:-1] += (u[1:] + u[:-1]) / 2 * pull
        return (flux[:-1] - flux[1:]) / self.width


def start(bins):
    edges = np.linspace(-1, 1, bins + 1)
    return np.diff(exact.barenblatt(edges, START_AGE, PRESSURE)) * bins / 2


def theirs(bins, adhesion, tolerance):
    """The final density under pressure, by py-pde."""
    state = pde.ScalarField(pde.CartesianGrid([[-1, 1]], bins), start(bins))
    return PressureRival(bins, adhesion).density_at(UNTIL, state, tolerance)


def ours(bins, adhesion):
    """The final density under pressure, by our solver."""
    field = MeanField(
        bins=bins,
        initial=start(bins),
        adhesion=adhesion,
        saturation="none",
        weight="constant",
        radius=0.7,
        diffusion=0,
        pressure=PRESSURE,
    )
    field.advance_to(UNTIL)
    return field.density


def fewest_bins(solve, answer, target):
    """The smallest grid on which `solve(bins)` meets the target, or None.

    The error depends on where the front falls within a bin, so the next two grids must pass too.
    """

    def passes(bins):
        exact_masses = np.diff(answer(np.linspace(-1, 1, bins + 1)))
        return np.abs(solve(bins) * 2 / bins - exact_masses).sum() <= target

    for index, bins in enumerate(GRID_SIZES):
        if all(passes(size) for size in GRID_SIZES[index : index + 3]):
            return bins
    return None


def at_equal_error(name, adhesion, answer, target):
    """A row of the third table. Both take their fewest bins, and py-pde its best tolerance."""
    rivals = []
    rival_bins = []
    for tolerance in (1e-3, 1e-4):
        solve = partial(theirs, adhesion=adhesion, tolerance=tolerance)
        bins = fewest_bins(solve, answer, target)
        if bins is not None:
            rivals.append(partial(solve, bins))
            rival_bins.append(bins)
    own_bins = fewest_bins(partial(ours, adhesion=adhesion), answer, target)

    own_time, *rival_times = race(partial(ours, own_bins, adhesion), *rivals, rounds=3)
    fastest = int(np.argmin(rival_times))
    return [name, target, rival_bins[fastest], own_bins, rival_times[fastest] / own_time]


def main(plots):
    table(
        ["Time over the stock step, at N", *TERMS, "growth"],
        [cost_of_terms(n_cells) for n_cells in (3500, 100_000)],
    )
    main_for_random_motion()
    table(
        ["The PDE at D", "Time of two types over one"],
        [two_types_over_one(diffusion) for diffusion in (0.002, 0.0)],
    )
    barenblatt = partial(exact.barenblatt, t=START_AGE + UNTIL, pressure=PRESSURE)
    droplet = partial(exact.droplet, adhesion=1, pressure=PRESSURE)
    table(
        ["With pressure", "L1 error", "py-pde's bins", "Ours", "Speed over py-pde"],
        [
            at_equal_error("Barenblatt", adhesion=0, answer=barenblatt, target=1e-4),
            at_equal_error("Droplet", adhesion=1, answer=droplet, target=2e-3),
        ],
    )
