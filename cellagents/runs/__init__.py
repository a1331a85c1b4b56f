"""Recording a run, keeping it in a file, and drawing it.

Start at `run.py`. A `Run` advances a model and keeps a `Frame` (`frame.py`) of it at regular times
(`frame_times.py`). A `FieldRun` (`field_run.py`) does the same for the PDE alone, and
`recording.py` has what the two share. `cell_attributes.py` reads the cells' own attributes.

`saving.py` turns a recording into a NetCDF file, and `loading.py` turns that back into a model that
can go on. `netcdf.py` has the parts of the format that all files share. `state.py` and `agents.py`
keep what a model needs beyond its frames, and `checkpoints.py` saves a long run as it goes.

`data_comparison.py` measures how far a run is from measured frames, and `figures/` draws runs.
"""
