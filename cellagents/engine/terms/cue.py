"""The cue: a velocity from outside, which is a number or a function cue(x, t).

It depends on no other cell, so the cells share the PDE's code. It is added after the other terms,
in the cells' own order.
"""

from pde_companion.terms.cue import cue_at as at

__all__ = ["at"]
