"""Fitting to tracks. Start reading at `TrackFit` in track_fit.py.

Between two frames, Δt apart, a cell moves by

    Δx = ∫ v dt + (its random motion) + (e₁ - e₀).

The drift v depends on theta and on where the other cells of its lane are. The random motion has the
diffusion coefficient D, and may keep its direction for the time τ. The errors e₀ and e₁ in the two
measured positions each have the variance σ². Those three numbers make up the *noise*. We know v
only in the frames, and only at the measured positions. So the fit goes through these stages.

1. Arrange the data. One lane in one frame is a *scene*, and all lanes go through the same code.

       linking.py   mends the tracker's links
       tracks.py    the rows of positions, with the drift at each from scenes.py
       steps.py     chooses the steps that are fitted
       view.py      what changes if the picture shows only part of a lane

2. Fit the drift and the noise in turns (analysis.py). A Kalman filter takes out of each step what
   the cell's earlier steps foretell. That is called *whitening*. What is left can be regressed on
   the drift as if the cells had no persistence, and the positions no errors.

       whitening.py, regression.py   the filter, and the whitened steps
       drift.py                      the drift's derivatives
       grid_search.py, least_squares.py   starting values, from the drift before each step
       instrumental_variables.py     the regression on the drift at both ends of each step
       noise_fit.py                  the noise, by maximum likelihood

3. Decide which terms the tracks show. The last two of these are settled before stage 2.

       significance.py        adhesion; without it, the later stages fit the *null model*
       direction_keeping.py   persistence
       shared_drift.py        a cue
       division.py            growth, which is fitted apart from the steps

4. Remove the bias that is left, and find the intervals (correction.py).

       identifiability.py      holds the unknowns that the steps cannot determine
       vague_persistence.py    intervals for a τ that they barely determine
       raw_estimate.py         one quick regression, for measured and simulated tracks alike
       copies.py               simulates copies of the tracks, with time_steps.py
       indirect_inference.py   finds the parameters whose copies read like the measured tracks

5. Check the fit against further copies (model_check.py), and put it into words (track_remarks.py)
   and a picture (track_figure.py).
"""
