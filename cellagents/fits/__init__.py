"""Fitting the model's parameters to measurements. Start reading at `fit` in fit.py.

These words are used throughout.

    frame      All that was measured at one time.
    lane       The line on which the cells move: an interval with walls, or a ring. The data
               may have many. As a replicate, each is called a *well*.
    condition  What was done to some of the wells, such as a treatment. The others are compared
               with one of them, the *reference*.
    view       A picture of part of a longer lane, whose edges the cells can cross.
    scene      One lane in one frame.
    spot       One measured position of a cell. Within a track it is also called a *sighting*.
    stride     The usual length of a step.
    drift      The velocity that the model gives a cell, apart from its random motion.
    step       One cell's move from a frame to the next. A simulation's dt is a *time step*.
    unknown    One number to be fitted. `theta`, or θ, is the vector of them all.
    place      An index into theta. (`Problem.place` is another thing: the data on their lane.)
    scale      A size at which an unknown would have a large effect within the data's time.
    held       Said of an unknown that is kept at one value while the others are fitted.
    loss       A sum of squared residuals.
    copy       A simulated data set that is shaped like the measured one. The *twin* is the
               copy that the figure shows.
    remark     A sentence for the user on how far to trust the fit.

In equations γ is `adhesion`, K `capacity`, R `radius` and D `diffusion`.

A fit has three stages.

1. Pose the problem, in the file's own units.

   `cellagents.data` has read the files by then, put all lanes in one place, and taken out
   any wandering of the stage.

       problem_setup.py     checks the request, and builds the `Problem` of problem.py
       free_parameters.py   turns the free names into the `Unknowns` of unknowns.py

2. Estimate. There are two methods, and each returns the `Estimate` of estimate.py.

   Tracks follow each cell from frame to frame. The steps are regressed on the model's drift. That
   regression is biased, so it is repeated on copies, whose true parameters are known, to measure
   the bias and remove it.

       from_tracks/       the data and the statistics; its __init__.py gives the stages
       track_picture.py   what a result keeps of the tracks

   Data without tracks are density profiles, or cells without identities. The PDE is fitted to
   their frames by least squares, and the intervals come from refitting copies.

       snapshots.py   the data, and how a solution of the PDE is compared with them
       from_frames/   the statistics; its __init__.py gives the equations

   Both end in equations for each well, which wells.py solves together. It also finds the intervals
   for the population of wells, and the ratios between conditions. Both use the statistics of
   uncertainty.py, and hold the cells against simulations of the fit with goodness_of_fit.py.

3. Report.

       verdict.py        the tables, and which of their values the data determine
       ranking.py        the saturation laws compared by the Bayesian information criterion
       fitted_model.py   the keywords, the settings file and the command that run the fitted model
       fit_result.py     what `fit` returns, with the sentences of explanation.py
       fit_figure.py     its figure, with the panels of fit_panels.py
"""
