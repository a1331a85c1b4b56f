"""The user's classes with which some of the stored samples were made.

A sweep's folder holds a hash of this source, and a pickle holds these names. So edit nothing here.
"""

from typing import ClassVar

from cellagents import Cell, CellModel


class Swimmer(Cell):
    @staticmethod
    def speed():
        return 0.25

    @property
    def drift(self):
        return super().drift + self.speed()


class Reporting(CellModel):
    agent_reporters: ClassVar = {"x": "x"}


class Dosed(CellModel):
    """It gets a dose in every second step, apart from a break between the steps 5 and 10."""

    def __init__(self, **keywords):
        from mesa.time import Schedule

        self.doses = 0
        super().__init__(**keywords)
        self._dosing = self.schedule_recurring(self.dose, Schedule(interval=2))
        self.schedule_event(self.take_a_break, at=5)
        self.schedule_event(self.go_on, at=10)

    def dose(self):
        self.doses += 1

    def take_a_break(self):
        self._dosing.pause()

    def go_on(self):
        self._dosing.resume()
