"""Remarks on settings that are valid, but have no effect or not the one that is likely meant.

Each remark is a sentence. The caller gives it as a warning, or prints it beside a result.
"""

import numpy as np

from .inputs.declarations import plain_value
from .parameters import Parameters
from .weights import weight_at

# A capacity is remarked on when it is this many times above or below all that cells can sense.
FAR_ABOVE = 10
FAR_BELOW = 30
WEIGHT_SAMPLES = 50


def remarks(p: Parameters, narrowest: float) -> list[str]:
    """All the remarks on these parameters.

    Args:
        p: The parameters.
        narrowest: The least width over which local crowding is felt, such as that of a bin.
    """
    about_capacity = _capacity_out_of_reach(p, narrowest)
    if about_capacity:
        return [about_capacity, *idle_settings(p)]
    return idle_settings(p)


def idle_settings(p: Parameters) -> list[str]:
    """Remarks on parameters that were given, but do nothing beside the others."""
    found = []
    if p.periodic and p.wall_adhesion not in (0, "neutral"):
        found.append(
            f"wall_adhesion is {p.wall_adhesion}, but a periodic domain has no walls, "
            "so it does nothing."
        )
    for name, declaration in p.declarations().items():
        value = getattr(p, name)
        needed = declaration.needs
        if needed and not getattr(p, needed) and value != declaration.default:
            shown = f"{value:g}" if isinstance(value, float) else plain_value(value)
            found.append(f"{name} is {shown}, {idle_without(needed)}")
    return found


def idle_without(needed: str) -> str:
    """How the remark ends on a parameter that does nothing without this other one."""
    return f"but it acts only with a {needed}; give one."


def _capacity_out_of_reach(p: Parameters, narrowest: float) -> str | None:
    """A remark if K is far from any density that cells can sense, as when its units are wrong."""
    if p.saturation == "none":
        return None
    even_density = p.mass / (2 * p.half_length)
    least, most = _range_of_sensed_density(p, even_density, narrowest)
    if p.capacity > FAR_ABOVE * most and not p.division_rate:
        effect = f"no density that can be sensed is over {most:.3g}, so saturation is in effect off"
    elif p.capacity < least / FAR_BELOW:
        action = "do not pull at all" if p.saturation == "logistic" else "repel strongly everywhere"
        effect = f"even spread out the cells are far over it, so they {action}"
    else:
        return None
    return (
        f"capacity is {p.capacity:g}, but {effect}. K is a density, and the total mass is "
        f"{p.mass:g}: compare it with the even density, {even_density:.3g}."
    )


def _range_of_sensed_density(
    p: Parameters, even_density: float, narrowest: float
) -> tuple[float, float]:
    """The density that cells sense when they are spread evenly, and when all are in one place."""
    if p.saturation != "nonlocal":
        return even_density, p.mass / narrowest
    window = 2 * p.radius
    weights = np.abs(weight_at(p.crowding_weight, p.distances_in_reach(WEIGHT_SAMPLES), p.radius))
    # A window that is wider than the domain holds the whole mass, and no more.
    least = min(even_density, p.mass / window) * weights.mean()
    most = p.mass * weights.max() / window
    return least, most
