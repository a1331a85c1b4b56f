"""The engine: the forces among cells, and their motion through time. It needs no Mesa.

The velocities are those of `cellagents.law`. But that module visits all N² pairs of cells. Here the
cells are sorted first. The cells that a point senses are then one stretch of the sorted array, and
a sum over that stretch is the difference of two running (prefix) sums. So a time step costs O(N).

From the top down:
    advance.py       `Mover`, which takes every time step, for one lane or many.
    step_loop.py     The compiled loop that it runs, with Euler's and Heun's steps.
    step_rule.py     How long a step the present state allows.
    users_law.py     A drift that comes in part from a user's function.
    boundary.py      What walls and rings do to a move.
    noise.py         The cells' random moves.
    cell_forces.py   `Forces`, which gives drifts and saturations, and `compute_forces`.
    many_lanes.py    The same for the cells of many lanes at once.
    sorted_cells.py  The cells in order of position, kept from one question to the next.
    terms/           One module for each term of the law.
    window_sums.py   The weighted sum over a point's neighbours, for any weight.
    kernels/         The compiled loops that sort and sum.

Words used throughout:
    x         The cells' positions in the caller's order. A cell's index there is its *row*.
              (A model's lane has rows of its own, which also count other agents and gaps.)
    xs        The same positions, sorted. A cell's index there is its *rank*. Unless a function says
              otherwise, `xs` ends in a few infinities, the *sentinels*, which stop any search.
    targets   The sorted points at which a sum is wanted. Often they are the cells themselves.
    window    The open interval within a radius of a target.
    tie       A cell that sits exactly on a target. Ties are common, as cells pile up on a wall.
    fused     Done by the one compiled kernel that finds adhesion and saturation in a single pass.
    part      One of the shorter steps into which a time step is divided.
    wall      As an argument, the number that stands for the parameter `boundary`.
    kinds     Each cell's type, as an index into `type_names`.
    p         The model's parameters.
"""
