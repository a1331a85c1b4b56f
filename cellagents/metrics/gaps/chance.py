"""How far from the PDE a run of finitely many cells strays by chance alone.

These are estimates from one run, and good to a factor of about two. Only replicates measure it.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from cellagents.parameters import CellParameters
from pde_companion import MeanField
from pde_companion.stability import fastest_growth

# The mean of |ξ| for a standard normal ξ. It turns a standard deviation into a mean distance.
MEAN_OF_NORMAL = math.sqrt(2 / math.pi)

# Chance differences are taken to grow this many times more slowly than the fastest ripple, and by
# at most the factor below. Both allow for the unlucky run, in which two groups merge too early.
SLOWER_THAN_RIPPLE = 2
MOST_AMPLIFICATION = 20.0
ONE_GROUP = 0.97  # If this share of all pairs of cells sense each other, they are a single group.


class Exposure(NamedTuple):
    """How much each source of chance has acted on the cells since the PDE started.

    These are sums over time, because parameters can change in mid-run.

    Attributes:
        t: The time up to which the sums go.
        sampled: 1 if the cells were drawn from the PDE's start, and 0 if the PDE started from those
            very cells. Aimed jumps draw the cells afresh, and so raise it towards 1.
        diffused: For each type, the variance of a cell's random walk. It is ∫ 2D dt, and more with
            long jumps that have no target.
        divided: For each type, ∫ b dt, the divisions that an uncrowded cell would have made.
        amplified: ∫ λ dt, where λ is the growth rate of the fastest ripple, or 0 if none grows.
        founders: For each type, the number of cells when the PDE started. If it is empty, the
            parameters' counts are meant.
    """

    t: float = 0.0
    sampled: float = 0.0
    diffused: tuple[float, ...] = (0.0,)
    divided: tuple[float, ...] = (0.0,)
    amplified: float = 0.0
    founders: tuple[int, ...] = ()

    def until(self, t: float, p: CellParameters) -> "Exposure":
        """The exposure at the later time t, if these parameters have held in between."""
        span = max(t - self.t, 0.0)
        diffused = np.array(self.diffused) + 2 * p.diffusions * span
        sampled = self.sampled
        if p.jump_target is None:
            diffused += p.jump_rates * _mean_square_jump(p) * span
        else:
            sampled = min(sampled + 2 * float(p.jump_rates.max()) * span, 1.0)
        divided = np.array(self.divided) + p.division_rates * span
        amplified = self.amplified
        if span > 0:  # Finding the fastest ripple takes time, so it is done only if it counts.
            amplified += max(fastest_growth(p), 0.0) * span
        return Exposure(
            t=t,
            sampled=sampled,
            diffused=tuple(diffused.tolist()),
            divided=tuple(divided.tolist()),
            amplified=amplified,
            founders=self.founders or tuple(p.counts.tolist()),
        )

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> Self:
        """Rebuild an exposure from its `_asdict()`, after JSON has turned the tuples into lists."""
        return cls(
            t=float(plain["t"]),
            sampled=float(plain["sampled"]),
            diffused=tuple(map(float, plain["diffused"])),
            divided=tuple(map(float, plain["divided"])),
            amplified=float(plain["amplified"]),
            founders=tuple(map(int, plain["founders"])),
        )


def _mean_square_jump(p: CellParameters) -> float:
    """The mean square of a jump without a target. However long, it ends within the lane."""
    period = (2 if p.periodic else 4) * p.half_length
    return min(p.jump_spread**2 + math.remainder(p.jump_shift, period) ** 2, p.half_length**2)


def distance_by_chance(
    density: np.ndarray, count: int, kind: int, exposure: Exposure, p: CellParameters
) -> float:
    """The expected W1 between one type's density and its `count` cells, before `amplification`.

    W1 is the area between the two cumulative distributions. Let F be the PDE's. If the cells' one
    scatters about it with the variance V(x) / count, the expected area is √(2/π) ∫ √(V / count) dx.

    - A fresh sample has the binomial V = F (1 - F). Births scatter the cells as much, once each
      cell has divided about once.
    - Diffusion over the distance ℓ carries only the cells within about ℓ of x across it, which
      gives V = F' ℓ / √π, but never more than a fresh sample. It also moves a whole group, by about
      ℓ / √count, and the larger of these two effects is taken.

    Sampling and diffusion are independent, so they add in squares.
    """
    # Descendants inherit the scatter of their founders, so later births do not lessen it.
    count = max(min(count, exposure.founders[kind]), 1)
    bin_width = 2 * p.half_length / len(density)

    def expected_area(variance: np.ndarray) -> float:
        return MEAN_OF_NORMAL * bin_width * float(np.sqrt(variance / count).sum())

    shares = density.clip(0) / density.clip(0).sum()
    cumulative = np.cumsum(shares)
    sample_variance = (cumulative * (1 - cumulative)).clip(0)
    samplings = exposure.sampled + min(exposure.divided[kind], 1)
    by_sampling = expected_area(sample_variance * samplings)

    diffusion_length = math.sqrt(exposure.diffused[kind])
    crossing_variance = shares / bin_width * diffusion_length / math.sqrt(math.pi)
    by_crossing = expected_area(np.minimum(crossing_variance, sample_variance))
    by_moving_group = MEAN_OF_NORMAL * wandering(count, kind, exposure)
    return math.hypot(max(by_crossing, by_moving_group), by_sampling)


def wandering(count: int, kind: int, exposure: Exposure) -> float:
    """The standard deviation of the centre of one type's `count` cells, from their noise."""
    return math.sqrt(exposure.diffused[kind] / max(min(count, exposure.founders[kind]), 1))


def amplification(exposure: Exposure) -> float:
    """The factor by which a forming pattern has enlarged chance differences.

    Those differences shift the pattern's groups, and the mass in each. They stop growing when the
    pattern is complete.
    """
    return math.exp(min(exposure.amplified / SLOWER_THAN_RIPPLE, math.log(MOST_AMPLIFICATION)))


def is_one_group(density: np.ndarray, p: CellParameters) -> bool:
    """Whether nearly every pair of cells lies within the sensing radius."""
    bins = len(density)
    bins_in_reach = min(round(p.reach / (2 * p.half_length) * bins), bins)
    shares = density / density.sum()
    padded = np.pad(shares, bins_in_reach, "wrap" if p.periodic else "constant")
    running = np.concatenate([[0.0], np.cumsum(padded)])
    return bool(shares @ (running[-bins:] - running[:bins]) > ONE_GROUP)


def count_by_chance(field: MeanField, exposure: Exposure, p: CellParameters) -> float:
    """The standard deviation of the number of cells, of all types together.

    Without a limit, a population that has grown from n₀ to n has the variance n (n / n₀ - 1), as in
    a Yule process. A carrying capacity shrinks that deviation in step with the room that is left.

    At the capacity, births and deaths go on, because chance makes each cell's local window too full
    or too empty. If the mean of |1 - ρ/C| is q, they add variance at the rate b q n, while the
    capacity pulls a deviation back at the rate b. So dV/dt = b q n - 2 b V, and
    V = q n (1 - exp(-2 b t)) / 2.
    """
    count = field.total_mass / p.cell_mass
    growth = max(count / sum(exposure.founders) - 1, 0.0)
    if not p.carrying_capacity:
        return math.sqrt(count * growth)

    density = field.density.clip(0)
    room = 1 - density / p.carrying_capacity
    mean_room = max(np.average(room, weights=density), 0.0)
    from_growth = growth * mean_room**2

    turnover = min(np.average(np.abs(room), weights=density) + _turnover_at_capacity(p), 1.0)
    settled_share = -math.expm1(-2 * max(exposure.divided))
    from_turnover = turnover * settled_share / 2
    return math.sqrt(count * (from_growth + from_turnover))


def share_by_chance(field: MeanField, kind: int, exposure: Exposure, p: CellParameters) -> float:
    """The standard deviation of one type's share f of the n cells.

    Each birth or death befalls this type with the probability f, and so adds f (1 - f) / n² to the
    variance of the share. Nothing pulls the share back.
    """
    count = field.total_mass / p.cell_mass
    share = field.densities[kind].sum() / field.density.sum()
    net_growth = abs(count / sum(exposure.founders) - 1)
    events_per_cell = net_growth + max(exposure.divided) * _turnover_at_capacity(p)
    return math.sqrt(max(share * (1 - share), 0.0) * events_per_cell / count)


def _turnover_at_capacity(p: CellParameters) -> float:
    """The mean of |1 - ρ/C| that counting alone gives, where the true density is C.

    A Poisson count with the mean k has the relative standard deviation 1 / √k.
    """
    if not p.carrying_capacity:
        return 0.0
    cells_in_window = p.carrying_capacity * 2 * p.local_window / p.cell_mass
    return MEAN_OF_NORMAL / math.sqrt(cells_in_window)
