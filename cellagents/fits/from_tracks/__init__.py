"""Fitting to tracks. Start reading at `TrackFit` in track_fit.py.

Between two frames, Δt apart, a cell moves by

    Δx = ∫ v dt + (its random motion) + (e₁ - e₀).

The drift v depends on theta and on where the other cells of its lane are. The random motion has the
diffusion coefficient D, and may keep its direction for the time τ. The errors e₀ and e₁ in the two
measured positions each have the variance σ². Those three numbers make up the *noise*. We know v
only in the frames, and only at the measured positions. So the fit goes through these stages.

1. Arrange the data. One lane in one frame is a *scene*, and all lanes go through the same code.

       linking.py   mends the tracker's links
       tracks.py    the rows of positions, with the engine's drift at each
       steps.py     chooses the steps that are fitted
       view.py      what changes if the picture shows only part of a lane

2. Fit the drift and the noise in turns (analysis.py). A Kalman filter takes out of each step what
   the cell's earlier steps foretell. That is called *whitening*. What is left can be regressed on
   the drift as if the cells had no persistence, and the positions no errors.

       whitening.py      the filter
       regression.py     the whitened steps, and the drift's derivatives
       drift_search.py   the drift, by least squares and then with instrumental variables
       noise_fit.py      the noise, by maximum likelihood

3. Decide which terms the tracks show. Growth and a cue are settled before stage 2.

       significance.py        adhesion, and a cue; without adhesion, the *null model* is fitted
       direction_keeping.py   persistence
       division.py            growth, which is fitted apart from the steps

4. Remove the bias that is left, and find the intervals (correction.py). So far the steps of all
   wells were pooled. From here on, each condition and each well has numbers of its own.

       identifiability.py      holds the unknowns that the steps cannot determine
       raw_estimate.py         one quick regression, for measured and simulated tracks alike
       copies.py               simulates copies of the tracks with the engine
       indirect_inference.py   finds the parameters whose copies read like the measured tracks

5. Check the fit against further copies (model_check.py), and put it into words (track_remarks.py)
   and a picture (track_figure.py).
"""
