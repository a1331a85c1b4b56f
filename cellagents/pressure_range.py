"""The default range ε of the cells' pressure.

The PDE's pressure acts at a point, and the cells' acts over the range ε. That weakens it in an
aggregate which is only a few ε wide, so the aggregate comes out too narrow. Once 2γε² reaches P, it
collapses to a point. The default is therefore the *usual range* L/50 where that does little harm,
and a shorter one elsewhere. A shorter range needs shorter steps. The adaptive method takes them
only once the cells are dense, so it can afford to be strict. The fixed methods accept more harm.

The harm is estimated from the balance of an aggregate's variance σ². Let it have the mass M, and
let r be the distance between two of its cells. If each unit of mass pushes a cell away at the speed
f(r), the mean over all pairs gives ½ dσ²/dt = D + M ⟨r f(r)⟩ / 2. The pressure has
f = P exp(-r/ε) / 2ε². Adhesion has f = -γ w S, which is taken as constant within the aggregate. So

    ½ dσ²/dt = D + P M ⟨r exp(-r/ε)⟩ / 4ε² - γ w S M ⟨r⟩ / 2.

The aggregate is taken to have a normal shape, so that ⟨r⟩ = 2σ/√π. As ε tends to 0, the middle term
tends to the PDE's, P M / (4 √π σ). The aggregate's steady width is the σ at which the sum is zero.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pde_companion.parameters import Parameters
from pde_companion.weights import weight_at

# Under the adaptive method, an aggregate may lose this share of its width.
LEAST_NARROWING = 0.015
# A range below the gaps between the cells narrows it too. With N cells, the two harms together are
# least when the one from the range is about this over N.
NARROWING_OF_ONE = 0.6
# Under a fixed method, it may lose this share to the usual range.
MOST_NARROWING = 0.12
# With N cells, chance hides a narrowing of 2/√N. That much is accepted too, up to this share.
MOST_NARROWING_OF_FEW = 0.4
# A range that must be shortened is multiplied by this again, which quarters the narrowing.
MARGIN = 0.5

MOST_PARTS = 100  # One time step is divided into no more parts than this.
WEIGHT_SAMPLES = 16
SEARCH_RATIO = 1e-12  # A search for a length goes down to this share of its upper limit.
BISECTIONS = 24
ROOT_PI = math.sqrt(math.pi)


class DefaultRange(NamedTuple):
    """The pressure's default range under a fixed method, with the time step that it needs.

    Attributes:
        length: The range ε.
        longest_step: The longest time step that the pressure allows in the densest aggregate. It
            is infinite for the usual range, with which a step is never divided.
    """

    length: float
    longest_step: float

    def parts_of(self, dt: float) -> int:
        """Into how many equal parts a time step must be divided."""
        parts = math.ceil(dt / self.longest_step)
        return min(max(parts, 1), MOST_PARTS)


class Aggregate(NamedTuple):
    """The constants in the balance of an aggregate's variance.

    Attributes:
        mass: M.
        diffusion: D.
        pressure: P.
        attraction: γ w. It includes S if that is nonlocal, and so does not depend on the width.
        capacity: The K of local or logistic saturation. Otherwise it is infinite.
    """

    mass: float
    diffusion: float
    pressure: float
    attraction: float
    capacity: float

    def widens(self, sigma: float, epsilon: float = 0.0) -> bool:
        """Whether dσ²/dt is positive, as it is below the steady width. The PDE has ε = 0."""
        mean_density = self.mass / (2 * ROOT_PI * sigma)  # This is the mean over its cells.
        saturation = 1 - mean_density / self.capacity
        pull = self.attraction * saturation * self.mass * sigma / ROOT_PI
        push = self.pressure * mean_density / 2 * _share_of_pressure_felt(sigma, epsilon)
        return self.diffusion + push - pull > 0


def usual_range(p: Parameters) -> float:
    """The range that the pressure has unless an aggregate needs a shorter one."""
    return p.half_length / 50


def accurate_range(p: Parameters, n_cells: int, finest: float) -> float:
    """The default under the adaptive method. No range needs to be shorter than `finest`."""
    narrowing = min(max(NARROWING_OF_ONE / n_cells, LEAST_NARROWING), MOST_NARROWING_OF_FEW)
    longest_range, _ = _longest_range(p, narrowing)
    return max(longest_range, finest)


def range_for_fixed_step(p: Parameters, n_cells: int) -> DefaultRange:
    """The default under Euler's and Heun's methods."""
    hidden_by_chance = 2 / math.sqrt(n_cells)
    narrowing = min(max(hidden_by_chance, MOST_NARROWING), MOST_NARROWING_OF_FEW)
    longest_range, peak_density = _longest_range(p, narrowing)
    if longest_range == usual_range(p):
        return DefaultRange(longest_range, longest_step=math.inf)
    # The margin comes in by degrees, so that a sweep shows no jump where the usual range ends.
    epsilon = longest_range * max(MARGIN, longest_range / usual_range(p))
    # Pressure evens out the shortest ripples at the rate P u / ε², and a step must resolve that.
    return DefaultRange(epsilon, longest_step=epsilon**2 / (p.pressure * peak_density))


def _longest_range(p: Parameters, narrowing: float) -> tuple[float, float]:
    """The usual range, or less if an aggregate would lose more than this share of its width.

    Returns:
        That range, and the aggregate's greatest density, which is 0 if none forms.
    """
    usual = usual_range(p)
    if not p.pressure:
        return usual, 0.0
    aggregate = _tightest_aggregate(p)
    if aggregate.attraction <= 0 or aggregate.widens(p.half_length):
        return usual, 0.0  # No aggregate forms that is narrower than the domain.

    steady_width = _largest_length(aggregate.widens, below=p.half_length)
    peak_density = aggregate.mass / (math.sqrt(2 * math.pi) * steady_width)

    def keeps_width(epsilon: float) -> bool:
        return aggregate.widens((1 - narrowing) * steady_width, epsilon)

    if keeps_width(usual):
        return usual, peak_density
    return _largest_length(keeps_width, below=usual), peak_density


def _tightest_aggregate(p: Parameters) -> Aggregate:
    """The worst case: all the mass, with the strongest adhesion and least diffusion of any type."""
    mass = p.mass
    if p.division_rate and p.carrying_capacity:  # Growth can fill all that a cell senses.
        mass = max(mass, 2 * p.reach * p.carrying_capacity)
    return Aggregate(
        mass=mass,
        diffusion=float(p.diffusions.min()),
        pressure=p.pressure,
        attraction=_strongest_attraction(p),
        capacity=p.capacity if p.saturation in ("local", "logistic") else math.inf,
    )


def _strongest_attraction(p: Parameters) -> float:
    """The greatest γ w between two cells that are close together, times any nonlocal S."""
    short_distance = np.array([min(usual_range(p), p.reach / 2)])
    mutual_adhesions = (p.adhesions + p.adhesions.T) / 2
    attraction = float((mutual_adhesions * weight_at(p.weight, short_distance, p.radius)).max())
    if p.saturation != "nonlocal":
        return attraction
    # Cells in an aggregate are at least as crowded as evenly spread ones, which gives S a bound.
    weights = weight_at(p.crowding_weight, p.distances_in_reach(WEIGHT_SAMPLES), p.radius)
    sensed_density = p.mass / (2 * max(p.half_length, p.radius)) * weights.mean()
    return max(attraction, 0.0) * float(1 - sensed_density / p.capacity)


def _share_of_pressure_felt(sigma: float, epsilon: float) -> float:
    """The pressure's term in the balance with the range ε, over that with ε = 0.

    For a normal shape it is 2z² (1 - √π z exp(z²) erfc z), where z = σ/ε.
    """
    if epsilon < sigma / 20:
        # exp(z²) would soon overflow, and two terms of the series in 1/z² are as good.
        return 1 - 1.5 * (epsilon / sigma) ** 2
    z = sigma / epsilon
    return 2 * z**2 * (1 - ROOT_PI * z * math.exp(z**2) * math.erfc(z))


def _largest_length(holds: Callable[[float], bool], below: float) -> float:
    """The largest length for which a condition holds, by bisection on a logarithmic scale."""
    low = SEARCH_RATIO * below
    high = below
    for _ in range(BISECTIONS):
        middle = math.sqrt(low * high)
        if holds(middle):
            low = middle
        else:
            high = middle
    return low
