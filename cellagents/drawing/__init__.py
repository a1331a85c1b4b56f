"""The colours, styles, labels and layout that all figures share.

A *sheet* is a whole figure, and a *panel* is one of its axes. Sheets are Matplotlib `Figure`
objects that pyplot knows nothing of, so drawing them needs no screen.
"""
