"""The loops over the cells, compiled by Numba. `cellagents.engine` defines the words they use.

    sorting.py          Sorts the cells in linear time.
    neighbours.py       Finds each target's window, its ties, and the images on a ring.
    fused_sums.py       Adhesion and saturation together, for built-in weights and equal masses.
    straight_sums.py    Sums a built-in weight over cells of unequal mass.
    polynomial_sums.py  Sums any other weight.
    free_room.py        Counts the close neighbours, for growth and logistic attraction.
    prefetch.py         Asks for memory before it is needed.

Many indices here are `uint64`. Numba tests a signed index on every use, in case it is negative and
so counts from the end, and an unsigned one spares it that. Adding a plain 1 would lose the unsigned
type, so the loops add `ONE`.
"""
