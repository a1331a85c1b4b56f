"""The agent."""

from typing import TYPE_CHECKING, Any, Self

from mesa.experimental.continuous_space import ContinuousSpaceAgent

from pde_companion.checks import InputError, check_number

from .kernels.motion import WALLS, confine
from .parameters import MAX_CELLS

if TYPE_CHECKING:
    from .model import CellModel


class Cell(ContinuousSpaceAgent):
    """A cell on the line. Subclass it and override `step` to give cells behaviour of their own.

    Within a time step, `drift` and `saturation` are those from before any cell moved, so the order in
    which cells act does not matter. `remove()` is death.
    """

    model: "CellModel"

    def __init__(self, model: "CellModel", x: float) -> None:
        x = _inside(model, x)
        if len(model.space.active_agents) >= MAX_CELLS:
            raise InputError(f"The population has reached the limit of {MAX_CELLS:,} cells; let fewer divide.")
        super().__init__(model.space, model)
        model.space.agent_positions[-1, 0] = x

    @property
    def x(self) -> float:
        """The position as a plain number. (Mesa's `position` is a view that changes as the cell moves.)"""
        return float(self.position[0])

    @x.setter
    def x(self, value: float) -> None:
        self.position[0] = _inside(self.model, value)

    @property
    def drift(self) -> float:
        """v, the velocity from adhesion, crowding and the cue."""
        return self.model._felt_by(self)[0]

    @property
    def saturation(self) -> float:
        """S: positive where the cell is attracted, negative where crowding repels it."""
        return self.model._felt_by(self)[1]

    def step(self) -> None:
        """One time step of drift, noise and wall."""
        if self.space is not None:
            self.move(self.model._displacement(self))

    def move(self, distance: float) -> None:
        """Move by a signed distance, subject to the boundary."""
        self.position[0] = self._reached(distance)

    def divide(self, distance: float = 0.0) -> Self:
        """Add and return a newly built cell of this class, a signed distance away. It acts from the next step."""
        return type(self)(self.model, self._reached(distance))

    def remove(self) -> None:
        """Die. Doing so twice is harmless."""
        if self.space is not None:
            super().remove()

    def _reached(self, distance: float) -> float:
        parameters = self.model.parameters
        if type(distance) is not float or not abs(distance) < 1e300:
            distance = check_number("distance", distance)
        return confine(self.x + distance, parameters.half_length, WALLS[parameters.boundary])


def _inside(model: "CellModel", x: Any) -> float:
    half_length = model.parameters.half_length
    if type(x) is float and -half_length <= x <= half_length:
        return x
    return check_number("A cell's x", x, -half_length, half_length)
