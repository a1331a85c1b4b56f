"""The cells' law of motion, as plain sums over all pairs of cells. Read this first.

A model runs the much faster code in `engine/`, and the tests hold that code to this module.

N cells live on the lane [-L, L], and each has the mass m = mass / N. Cell i drifts at

    v_i = S_i (adhesion_i + wall_i) + pressure_i + cue(x_i, t)

    adhesion_i = γ m Σ_j w(|x_j - x_i|) sign(x_j - x_i),    over |x_j - x_i| < R
    S_i = 1 - m Σ_j ŵ(|x_j - x_i|) / (2 a K),               over |x_j - x_i| < a

Here γ is `adhesion`, w is `weight`, R is `radius`, and K is `capacity`. The saturation S turns
negative in a crowd, and then cells repel. It has its own weight ŵ and its own radius a. With the
walls, the pressure and the cue off, this is the model of arXiv:2401.13117, §4.

A cell moves by its drift and by random kicks, whose law `kick_covariance` states. Now and then it
makes a long jump, to where `jump_landings` says.
"""

import numpy as np

from pde_companion import Fields
from pde_companion.parameters import Parameters, Weight
from pde_companion.terms import walls
from pde_companion.terms.cue import cue_at
from pde_companion.weights import weight_at

from .parameters import CellParameters


def velocity(
    x: np.ndarray, p: CellParameters, t: float = 0.0, kinds: np.ndarray | None = None
) -> Fields:
    """The drift v and the saturation S of each cell.

    Args:
        x: The cells' positions.
        p: The model's parameters.
        t: The time, which only a cue function reads.
        kinds: With several types, each cell's type as an index into `p.type_names`.

    Returns:
        The positions, with the drift and the saturation at each.
    """
    if kinds is None:
        kinds = np.zeros(len(x), int)
    factor = saturation(x, p)
    pull = adhesion(x, kinds, p) + wall_adhesion(x, kinds, p)
    drift = factor * pull + pressure(x, p) + cue_at(p, x, t)
    return Fields(x, drift, factor)


def saturation(x: np.ndarray, p: CellParameters) -> np.ndarray:
    """S = 1 - (the density that a cell senses) / K. A cell counts itself."""
    masses = np.full(len(x), p.cell_mass)
    sensed_mass = weights(x, x, p.crowding_law, p.crowding_radius, p, signed=False) @ masses
    sensed_density = sensed_mass / (2 * p.crowding_radius)
    return 1 - sensed_density / p.felt_capacity


def adhesion(x: np.ndarray, kinds: np.ndarray, p: CellParameters) -> np.ndarray:
    """The pull on each cell from those on its right, less the pull from those on its left."""
    masses = np.full(len(x), p.cell_mass)
    if p.saturation == "logistic":
        # Under this law a crowded cell pulls less on the others.
        masses *= np.maximum(1 - density_around(x, p) / p.capacity, 0)
    strengths = p.adhesions[np.ix_(kinds, kinds)]  # Entry (i, j) is γ for the pull of j on i.
    return (strengths * weights(x, x, p.weight, p.radius, p, signed=True)) @ masses


def wall_adhesion(x: np.ndarray, kinds: np.ndarray, p: CellParameters) -> np.ndarray:
    """The pull β ∫_d^R w(r) dr towards a wall at the distance d < R."""
    by_type_and_rank = walls.at(np.sort(x), p)
    ranks = np.argsort(np.argsort(x))
    return by_type_and_rank[kinds, ranks]


def pressure(x: np.ndarray, p: CellParameters) -> np.ndarray:
    """The push -P (V ∗ ρ)' down the slope of the density ρ, smoothed by V = exp(-|x| / ε) / 2ε.

    A wall acts as a mirror, so it pushes back with the mirror images of the cells.
    """
    pushers = x
    if not p.periodic:
        pushers = np.concatenate([x, -2 * p.half_length - x, 2 * p.half_length - x])
    away = -offsets(x, pushers, p)
    epsilon = p.pressure_range
    pushes = np.sign(away) * np.exp(-np.abs(away) / epsilon)
    return p.pressure * p.cell_mass * pushes.sum(axis=1) / (2 * epsilon**2)


def growth_rates(x: np.ndarray, p: CellParameters, kinds: np.ndarray | int = 0) -> np.ndarray:
    """Each cell's b (1 - ρ/C). It divides at a positive rate, and dies at a negative one."""
    carrying_capacity = p.carrying_capacity or np.inf
    return p.division_rates[kinds] * (1 - density_around(x, p) / carrying_capacity)


def kick_covariance(steps_apart: int, p: CellParameters, kind: int = 0) -> float:
    """The covariance of a cell's random moves in two time steps. They are normal, with mean 0.

    Without persistence they are independent. With the persistence time τ, they are the integrals of
    a velocity whose covariance over the time t is (D/τ) exp(-t/τ).
    """
    diffusion = p.diffusions[kind]
    tau = p.persistences[kind]
    if tau == 0:
        return 2 * diffusion * p.dt if steps_apart == 0 else 0.0
    kept = np.exp(-p.dt / tau)
    if steps_apart == 0:
        return 2 * diffusion * (p.dt - tau * (1 - kept))
    return diffusion * tau * (1 - kept) ** 2 * kept ** (steps_apart - 1)


def jump_landings(x: np.ndarray, scatter: np.ndarray, p: CellParameters) -> np.ndarray:
    """Where cells land if they jump from x, which each does at the rate λ: at a(x) + s + ℓξ.

    The aim a(x) is the `jump_target`, or else x itself. `scatter` holds the standard normal ξ.
    A landing beyond a wall is mirrored back in, and on a ring it goes round.
    """
    length = 2 * p.half_length
    from_left_end = p.jump_aims(x) + p.jump_shift + p.jump_spread * scatter + p.half_length
    if p.periodic:
        return from_left_end % length - p.half_length
    return p.half_length - np.abs(from_left_end % (2 * length) - length)


def density_around(x: np.ndarray, p: CellParameters) -> np.ndarray:
    """The density ρ of the other cells within the local radius of each cell.

    Near a wall, only the part of that window which lies inside the lane counts as room.
    """
    radius = p.local_window
    others = (np.abs(offsets(x, x, p)) < radius).sum(axis=1) - 1
    wall = np.inf if p.periodic else p.half_length
    window_length = np.minimum(x + radius, wall) - np.maximum(x - radius, -wall)
    return p.cell_mass * others / window_length


def weights(
    at: np.ndarray, x: np.ndarray, weight: Weight, radius: float, p: Parameters, *, signed: bool
) -> np.ndarray:
    """A table with a row for each point of `at`, and in it the weight of each cell of `x`.

    If `signed`, cells to the left of the point count as negative, and cells on it count as 0.
    """
    towards = offsets(at, x, p)
    distances = np.abs(towards)
    table = (distances < radius).astype(float)
    if signed:
        table *= np.sign(towards)
    # A user's function is asked only where it counts, since it may be infinite at 0.
    sensed = table != 0
    if sensed.any():
        table[sensed] *= weight_at(weight, distances[sensed], radius)
    return table


def offsets(at: np.ndarray, x: np.ndarray, p: Parameters) -> np.ndarray:
    """A table of x[j] - at[i]. On a ring, it is measured the short way round."""
    differences = x[None, :] - at[:, None]
    if not p.periodic:
        return differences
    period = 2 * p.half_length
    return differences - period * np.round(differences / period)
