"""The grid on which the PDE is solved, and how the density is read on it.

The domain is cut into equal *bins* of width h, and the solver stores the mean density of each.
The boundaries of the bins are their *faces*. Bin j lies between the faces j and j + 1, so there
is one face more than there are bins. On a *ring*, which is the periodic domain, the first and the
last face are the same place.

- `discretisation`: the `Grid`, which holds all that compiled code knows of the equation.
- `interpolation`: the density and its slope at a face, from the bins around it.
- `stencils`: a weight w(r), turned into a factor for each bin.
- `window_integrals`: the weighted mass within the sensing radius of each face.
- `resolution`: whether a peak is too sharp for the grid, and the way to a finer one.
"""
