"""The colours of figures and app alike, from Okabe and Ito's set for colour-blind readers.

The app imports this module, so it does not import Matplotlib.
"""

#: The colour of each thing that is drawn, by its role.
COLOURS = {
    "attracted": "#0072B2",  # cells whose saturation S is at least 0
    "repelled": "#D55E00",  # cells whose saturation S is negative
    "cells": "#56B4E9",  # the cells' histogram
    "pde": "#1B2430",
    "data": "#009E73",  # measurements
    "guide": "#7A8594",  # lines that only help the eye
}

#: The colour of each cell type, in the order of the types.
TYPE_COLOURS = ("#0072B2", "#E69F00", "#CC79A7", "#56B4E9", "#D55E00", "#009E73")

#: The colours of a cell's own states, from Paul Tol's "muted" set. No type has one of them.
STATE_COLOURS = (
    "#332288",
    "#CC6677",
    "#44AA99",
    "#999933",
    "#882255",
    "#DDCC77",
    "#117733",
    "#AA4499",
)
