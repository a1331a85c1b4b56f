"""The five lessons. The tests run each scene and its change, and check the answer's numbers."""

from typing import Any, NamedTuple


class Lesson(NamedTuple):
    title: str
    scene: dict[str, Any]
    notice: str
    question: str
    change: dict[str, Any]  # what "Try it" does
    answer: str
    restarts_pde: bool = False  # "Try it" also starts the PDE afresh from the cells


LESSONS = [
    Lesson(
        "Adhesion against noise",
        {"saturation": "none", "boundary": "periodic", "n_cells": 1000},
        "Cells on a ring pull on their neighbours. Chance bumps attract more cells, and grow into sharp peaks.",
        "Once the peaks stand, raise diffusion D fiftyfold, to 0.05. Do they survive?",
        {"diffusion": 0.05},
        "No. They melt back to an even spread. Noise flattens a ripple at the rate Dk², and above D = 0.037 "
        "that beats adhesion for every ripple that fits on this ring.",
    ),
    Lesson(
        "Why saturation stops the peaks",
        {"saturation": "local", "capacity": 1.0, "n_cells": 3500, "dt": 0.002},
        "Groups form, but stay flat on top. There the saturation S has fallen to zero, which switches the pull off.",
        "Once the plateaus stand, lower the capacity K to 0.7. How high will they be, and how wide?",
        {"capacity": 0.7},
        "They sink to 0.7. Above K, S is negative and cells repel. The total mass is still 1, so together "
        "the plateaus widen from about 1 to about 1.4.",
    ),
    Lesson(
        "Crossing the critical capacity",
        {"capacity": 0.45, "boundary": "periodic", "n_cells": 10_000},
        "The even density, 0.5, is above the capacity. So S is negative, the cells repel, and bumps die away. "
        "Noise keeps making new ones among the cells. The PDE has no noise, so it goes flat.",
        "Raise K to 0.6, past the critical 0.514, and wait. How many bumps will rise first? A flat PDE would "
        "stay flat, so Try it restarts it from the cells.",
        {"capacity": 0.6},
        "Two or three, after about 25 time units. Two waves on the ring grow fastest (rate 0.127), and three "
        "nearly as fast (0.113), so chance decides. The PDE misses the later noise, so its bumps lag, and may differ.",
        restarts_pde=True,
    ),
    Lesson(
        "From 30 cells to 30,000",
        {"capacity": 0.4, "n_cells": 30},
        "With 30 cells the histogram is ragged, and its distance W₁ from the PDE hovers around 0.05.",
        "Take a thousand times as many cells. By what factor does W₁ fall?",
        {"n_cells": 30_000},
        "By about 30, not 1,000. Chance errors shrink like 1/√N, and √1000 is about 32. The PDE is the limit "
        "of infinitely many cells.",
    ),
    Lesson(
        "What walls do",
        {"capacity": 0.2, "n_cells": 3000},
        "The lane is overcrowded, so every cell is repelled. Piles build up against both walls.",
        "Join the two ends into a ring. What becomes of the piles?",
        {"boundary": "periodic"},
        "None form. A cell at a wall senses nobody beyond it, so it is pushed from one side only. On a ring "
        "the pushes balance, and the density stays at 0.5.",
    ),
]
