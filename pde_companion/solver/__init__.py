"""The default scheme: high-order finite volumes that keep mass, sign and the centre of mass.

`stepping` chooses each step and its method, `explicit` or `implicit`. Both take their rates from `fluxes`.
"""
