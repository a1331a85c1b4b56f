"""Fitting to profiles, or to cells without identities. Start reading at `FrameFit` in frame_fit.py.

In each lane, the PDE starts from the first frame. With y the numbers measured in all later frames,
and f(θ) the same numbers from the PDE's solutions, the fit minimises the sum of squares
|y - f(θ)|². For a profile those numbers are densities, and for cells they are cumulative masses;
see ../snapshots.py.

    prediction.py      f(θ) and its Jacobian
    frame_search.py    the minimum, by nonlinear least squares from many starts, and then by well
    bootstrap.py       the intervals, from simulated copies of the data
    profile_noise.py   those copies for profiles, with noise like the residuals
    cell_copies.py     those copies for cells, and the check of the distances between cells
    frame_remarks.py   checks of the time between frames and of the residuals
    frame_figure.py    the figure
"""
