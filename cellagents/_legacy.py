"""Where the modules of earlier releases have gone, so that stored pickles and old imports work.

Only strings stand here. Nothing is imported until somebody asks for an old path. The old *shapes*
of a model's pickled parts are converted in `model/old_pickles.py`.
"""

from pde_companion.support.old_paths import OldPaths

# Modules that are gone, and that held a public name or a class that a pickle can name.
MOVED_MODULES = {
    "cellagents.cell": "cellagents.model.cell",
    "cellagents.changes": "cellagents.model.changes",
    "cellagents.clock": "cellagents.model.clock",
    "cellagents.companion": "cellagents.model.old_pickles",
    "cellagents.data.lane": "cellagents.data.placement",
    "cellagents.data.measurements": "cellagents.data.readers",
    "cellagents.fits.result": "cellagents.fits.fit_result",
    "cellagents.fits.steps": "cellagents.fits.old_results",
    "cellagents.fits.track_remarks": "cellagents.fits.old_results",
    "cellagents.fits.tracks": "cellagents.fits.old_results",
    "cellagents.fitting": "cellagents.fits.fit",
    "cellagents.lane": "cellagents.model.lane",
    "cellagents.mesa_base": "cellagents.model.mesa_compat",
    "cellagents.page": "cellagents.output.page_format",
    "cellagents.position": "cellagents.model.position",
    "cellagents.presets": "pde_companion.presets",
    "cellagents.replicating": "cellagents.replicates.replicate",
    "cellagents.runs.replicates": "cellagents.replicates.replicates_result",
    "cellagents.sweeping": "cellagents.sweeps.sweep",
    "cellagents.sweeps.result": "cellagents.sweeps.sweep_result",
    "cellagents.turnover": "cellagents.model.lineage",
    "cellagents.turns": "cellagents.model.old_pickles",
    "cellagents.units": "cellagents.output.units",
}

# Names that were changed, or that did not move with the rest of their module.
MOVED_NAMES = {
    "cellagents.companion.Companion": "cellagents.model.old_pickles.Retired",
    "cellagents.turns.Turns": "cellagents.model.old_pickles.Retired",
    "cellagents.mesa_base.Lane": "cellagents.model.lane.Lane",
    "cellagents.metrics.MetricsCollector": "cellagents.model.collector.MetricsCollector",
    "cellagents.metrics._entry": "cellagents.model.collector._entry",
    "cellagents.metrics._read": "cellagents.model.collector._read",
}

OLD_PATHS = OldPaths(MOVED_MODULES, MOVED_NAMES)
