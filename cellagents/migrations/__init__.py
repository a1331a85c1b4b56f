"""All that reads what an earlier release stored. The rest of the code knows only the present.

A *migration* turns stored data of one format version into that of the next. A reader passes what it
has read through here first, and then finds the present format whatever the file's age.

| Module | Brings up to date | Versions, and the release that first wrote each |
|---|---|---|
| `run_files` | `run.nc` | 1 (0.1.0), 2 (0.2.0), 3 (0.4.0) |
| `sweep_folders` | `sweep.json` and `runs.jsonl` | 1 (0.1.0), 2 (0.2.0), 3 (0.4.0) |
| `settings_and_lessons` | `settings.toml`, and files of lessons | 1 (0.2.0), 2 (0.4.0) |
| `model_states` | what `get_state` gave, which `run.nc` holds too | as `run.nc` |
| `pickles`, `pickled_names` | pickles of models and runs | one shape each for 0.1.0 to 0.3.0 |

`earlier_defaults` says what a setting means where those formats leave it out. For a `settings.toml`
of version 1, `data_reading` and `fit_settings` state what was then guessed from the data. `pde.nc`
needs no migration: only other programs read it, and it has merely gained attributes.
"""
