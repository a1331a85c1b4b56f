"""Fitting the model to measurements. `cellagents.fitting` joins these parts, and docs/fitting.md has the methods."""
