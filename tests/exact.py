"""Answers that share no code with the packages: closed forms, direct sums and a plain solver.

The closed forms give the cumulative mass F(x), the mass to the left of x, on the domain [-1, 1].
The total mass is 1 unless stated.

The first three hold when every cell senses every other with constant weights. The drift is then
g times the mass to the right less the mass to the left, v = g (1 - 2F), where g = γ S.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid, solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.signal import fftconvolve
from scipy.special import erfc

ALL_SENSE_ALL = {"weight": "constant", "radius": 2.5}
ATTRACTING = {**ALL_SENSE_ALL, "saturation": "none", "adhesion": 0.5}  # g = 0.5
REPELLING = {**ALL_SENSE_ALL, "capacity": 0.1, "adhesion": 0.5}  # g = 0.5 (1 - 1/0.5) = -0.5


def steady_cluster(x, g, diffusion):
    """The steady state for g > 0, u ∝ sech²(bx). It has no flux: D F'' = g (1 - 2F) F'."""
    b = brentq(lambda b: b * np.tanh(b) - g / (2 * diffusion), 1e-9, 1e6)
    return 0.5 + diffusion * b / g * np.tanh(b * x)


def steady_wall_layers(x, g, diffusion):
    """The steady state for g < 0, u ∝ sec²(bx), which solves the same equation."""
    b = brentq(lambda b: b * np.tan(b) - abs(g) / (2 * diffusion), 1e-9, np.pi / 2 - 1e-12)
    return 0.5 + diffusion * b / abs(g) * np.tan(b * x)


def burgers(x, t, g, diffusion, extent=0.3):
    """The course from a start that is even on [-extent, extent], while it is far from the walls.

    The drift obeys Burgers' equation, v_t + v v_x = D v_xx. By the Cole-Hopf transformation, v is
    the mean of (x - y) / t over y, with the weight exp(-[∫₀ʸ v(t = 0) + (x - y)² / 2t] / 2D).
    """
    y = np.linspace(-3, 3, 12001)
    offsets = x[:, None] - y
    potential = np.where(abs(y) < extent, -g * y**2 / (2 * extent), -g * (abs(y) - extent / 2))
    exponent = -(potential + offsets**2 / (2 * t)) / (2 * diffusion)
    weights = np.exp(exponent - exponent.max(axis=1, keepdims=True))
    drift = (weights * offsets).sum(axis=1) / (t * weights.sum(axis=1))
    return (1 - drift / g) / 2


def heat(x, t, diffusion, extent=0.3):
    """Diffusion alone between walls, from the same start. u is a cosine series."""
    k = np.pi * np.arange(1, 400)[:, None]
    amplitudes = np.sinc(k * extent / np.pi) * np.exp(-diffusion * k**2 * t)
    return (x + 1) / 2 + (amplitudes * np.sin(k * x) / k).sum(axis=0)


def exponential(x, cue, diffusion):
    """The steady state under a constant cue, u ∝ exp(cue * x / D)."""
    return np.expm1(cue * (x + 1) / diffusion) / np.expm1(2 * cue / diffusion)


def gaussian(x, stiffness, diffusion):
    """The steady state under the cue -stiffness * x, u ∝ exp(-stiffness * x² / 2D)."""

    def integral_to(y):
        return erfc(-y * np.sqrt(stiffness / (2 * diffusion)))

    return (integral_to(x) - integral_to(-1)) / (integral_to(1) - integral_to(-1))


def barenblatt(x, t, pressure):
    """Barenblatt's solution for pressure alone: u = (edge² - x²) / 6Pt, within |x| < edge."""
    edge = (4.5 * pressure * t) ** (1 / 3)
    x = x.clip(-edge, edge)
    return 0.5 + (edge**2 * x - x**3 / 3) / (6 * pressure * t)


def droplet(x, adhesion, pressure):
    """A steady aggregate that is narrower than R, with a constant w and no diffusion.

    Pressure balances adhesion, P F'' = γ (1 - 2F), so u is one arch of a cosine.
    """
    k = np.sqrt(2 * adhesion / pressure)
    return 0.5 + 0.5 * np.sin((k * x).clip(-np.pi / 2, np.pi / 2))


def between_walls(x, left, right, diffusion, radius=0.5):
    """The steady state between walls of the strengths `left` and `right`, without adhesion.

    It is u ∝ exp(potential / D). With a linear w, a wall of the strength β at the distance d < R
    has the potential β (R - d)³ / 6R.
    """
    mesh = np.linspace(-1, 1, 200_001)
    of_left = left * (radius - 1 - mesh).clip(0) ** 3
    of_right = right * (radius - 1 + mesh).clip(0) ** 3
    potential = (of_left + of_right) / (6 * radius)
    mass = cumulative_trapezoid(np.exp(potential / diffusion), mesh, initial=0)
    return np.interp(x, mesh, mass / mass[-1])


def engulfment(x, s1, c, s2, pressure, m1, m2):
    """The cumulative masses of a steady core and the shell around it, as two rows.

    The adhesion matrix is [[s1, c], [c, s2]], and the masses are m1 and m2. As in `droplet`, w is
    constant, nothing diffuses, and each type is a piece of a cosine. The total density is
    continuous where they meet.
    """
    k1 = np.sqrt(2 * s1 / pressure)
    k2 = np.sqrt(2 * s2 / pressure)
    pull_at_edge = c * m1 + s2 * m2
    shell_height = pull_at_edge / (pressure * k2)
    shell_angle = np.arccos(c * m1 / pull_at_edge)
    interface = np.arctan(m1 * k1 / (2 * shell_height * np.sin(shell_angle))) / k1
    edge = interface + shell_angle / k2

    core = m1 / 2 * (1 + np.sin(k1 * x.clip(-interface, interface)) / np.sin(k1 * interface))
    depth = edge - abs(x).clip(interface, edge)
    shell = m2 / 2 + np.sign(x) * shell_height / k2 * (np.cos(k2 * depth) - np.cos(shell_angle))
    return np.array([core, shell])


def l1_error(field, cumulative):
    """The sum over the bins of the gap between the field's mass and the exact mass."""
    masses = field.density * np.diff(field.edges)
    return np.abs(masses - np.diff(cumulative(field.edges))).sum()


def direct_forces(
    x,
    at=None,
    *,
    n_cells=None,
    saturation="nonlocal",
    capacity=0.6,
    radius=0.5,
    half_length=1.0,
    adhesion=1.0,
    weight="linear",
    crowding_weight="constant",
    boundary="truncate",
    local_radius=None,
):
    """The drift and the saturation that cells at x cause, summed over every pair.

    They are found at the points `at`, by default at the cells themselves.
    """
    n = n_cells or len(x)
    points = x if at is None else at
    offsets = x[None, :] - points[:, None]
    if boundary == "periodic":
        offsets -= 2 * half_length * np.round(offsets / (2 * half_length))
    distances = np.abs(offsets)

    crowding_radius = radius
    if saturation == "local":
        crowding_radius = local_radius or half_length / np.sqrt(n)
        crowding_weight = "constant"
    crowding = _weights_in_window(crowding_weight, distances, crowding_radius).sum(axis=1) / n
    if saturation == "none":
        factor = np.ones(len(points))
    else:
        factor = 1 - crowding / (2 * crowding_radius * capacity)

    pulls = _weights_in_window(weight, distances, radius) * np.sign(offsets)
    return adhesion * factor * pulls.sum(axis=1) / n, factor


def _weights_in_window(weight, distances, radius):
    """A weight of any kind at these distances. It is zero from the radius on."""
    if isinstance(weight, list):
        values = np.interp(distances, np.linspace(0, radius, len(weight)), weight)
    elif callable(weight):
        values = weight(distances)
    elif weight == "linear":
        values = 1 - distances / radius
    else:
        values = 1.0
    return values * (distances < radius)


# The standard problem has the default parameters, and runs from `standard_start` up to t = 10.
STANDARD_RADIUS = 0.5
STANDARD_CAPACITY = 0.6
STANDARD_END = 10


def standard_start(x):
    return 0.5 + 0.05 * np.cos(3 * np.pi * x) + 0.05 * np.sin(np.pi * x)


def standard_slope(u, diffusion):
    """u_t of the standard problem, by central fluxes, on a multiple of 4 bins."""
    width = 2 / len(u)
    window = len(u) // 4  # the bins within the radius
    offsets = (np.arange(-window, window) + 0.5) * width

    def at_inner_faces(weights):
        return fftconvolve(u, weights[::-1])[window : window + len(u) - 1] * width

    pull = at_inner_faces(np.sign(offsets) * (1 - abs(offsets) / STANDARD_RADIUS))
    crowding = at_inner_faces(np.ones(len(offsets)))  # 2R is 1, so this is the sensed density.
    drift = (1 - crowding / STANDARD_CAPACITY) * pull
    flux = drift * (u[1:] + u[:-1]) / 2 - diffusion * np.diff(u) / width
    return -np.diff(flux, prepend=0, append=0) / width


def standard_reference(bins=2000, diffusion=1e-3):
    """F at the end of the standard problem, as a function of x.

    The plain solver's error falls like h². Richardson extrapolation from `bins` and twice as many
    removes that term.
    """
    coarse = _solve_standard_problem(bins, diffusion)
    fine = _solve_standard_problem(2 * bins, diffusion)
    return CubicSpline(np.linspace(-1, 1, bins + 1), (4 * fine[::2] - coarse) / 3)


def _solve_standard_problem(bins, diffusion):
    """F at the end of the standard problem, at the faces of the bins."""
    edges = np.linspace(-1, 1, bins + 1)
    integral_of_start = (
        0.5 * edges
        + 0.05 * np.sin(3 * np.pi * edges) / (3 * np.pi)
        - 0.05 * np.cos(np.pi * edges) / np.pi
    )
    solution = solve_ivp(
        lambda t, u: standard_slope(u, diffusion),
        (0, STANDARD_END),
        np.diff(integral_of_start) * bins / 2,
        method="LSODA",
        lband=2,
        uband=2,
        rtol=1e-9,
        atol=1e-11,
        t_eval=[STANDARD_END],
    )
    return np.concatenate([[0], np.cumsum(solution.y[:, 0]) * 2 / bins])


def steady_under_aimed_jumps(x, target, length, rate, diffusion):
    """F(x) between walls, when cells only diffuse and jump to about one place."""
    q = np.arange(1, 2000)[:, None] * np.pi / 2
    amplitudes = np.exp(-((q * length) ** 2) / 2) * np.cos(q * (target + 1))
    amplitudes /= 1 + diffusion * q**2 / rate
    return (x + 1) / 2 + (amplitudes * np.sin(q * (x + 1)) / q).sum(axis=0)


def jump_matrix(edges, aim, length, periodic, points=20):
    """Entry (i, j) is the chance that a jump from bin j ends in bin i, by the method of images."""
    bins = len(edges) - 1
    starts = -1 + (np.arange(bins * points) + 0.5) * 2 / (bins * points)
    aims = aim(starts)
    if periodic:
        images = [aims + 2 * lap for lap in range(-4, 5)]
    else:
        images = [image + 4 * lap for lap in range(-2, 3) for image in (aims, 2 - aims)]
    below = sum(erfc((image - edges[:, None]) / (length * np.sqrt(2))) / 2 for image in images)
    return np.diff(below, axis=0).reshape(bins, bins, points).mean(axis=2)


def persistent_spread(t, diffusion, persistence):
    """Fürth's formula for the mean squared displacement of free cells."""
    return 2 * diffusion * (t + persistence * np.expm1(-t / persistence))
