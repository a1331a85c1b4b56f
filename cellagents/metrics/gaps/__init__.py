"""Whether cells and PDE differ by more than chance explains, and why.

Such a difference is called a *gap*. `chance.py` estimates how far finitely many cells stray from
the PDE anyway, `detection.py` holds the measured difference to that, and `causes.py` finds what is
likeliest to be behind it. A gap is data, which a figure, a command and the app each put into words.
The thresholds are empirical. They were chosen by comparing the verdicts with repeated runs.
"""
