"""Turning a sweep's finished runs into its tables: the results, their summary, and the failures."""

import pandas as pd

from cellagents.jobs.run_keys import RunKey, run_seed
from cellagents.output.units import Units
from pde_companion.inputs.declarations import PlainValue
from pde_companion.inputs.dotted_keywords import parameter_of

from .journal import Journal
from .plan import Plan
from .sweep_result import SweepResult
from .sweep_rows import Columns


def tabulate(plan: Plan, journal: Journal, errors: dict[RunKey, str], units: Units) -> SweepResult:
    """The result of a sweep. Its rows follow the plan, whichever run finished first."""
    parameter_values = _parameter_values(plan)

    def label(key: RunKey) -> dict[str, PlainValue]:
        """The columns that say which run a row belongs to."""
        seed = run_seed(journal.seed, key)
        return parameter_values[key.combination] | {"replicate": key.replicate, "seed": seed}

    label_names = list(label(RunKey(0, 0)))
    runs = {key: journal.finished[key] for key in plan.runs() if key in journal.finished}

    # With `series` a run has many rows, and each of them repeats the run's label.
    labels = pd.DataFrame([label(key) for key in runs], columns=label_names)
    row_counts = [len(run["t"]) for run in runs.values()]
    labels = labels.loc[labels.index.repeat(row_counts)].reset_index(drop=True)
    measured = _joined_columns(plan, runs)
    results = pd.concat([labels, pd.DataFrame(measured)], axis=1)

    failed = [label(key) | {"error": errors[key]} for key in sorted(errors)]
    metrics = [name for name in measured if name != "t"]
    return SweepResult(
        results=results,
        summary=_summarise(results, list(plan.vary), metrics),
        failures=pd.DataFrame(failed, columns=[*label_names, "error"]),
        vary=plan.vary,
        parameters=plan.parameters[0],
        seed=journal.seed,
        units=units,
    )


def _parameter_values(plan: Plan) -> list[dict[str, PlainValue]]:
    """For each combination, the values in the table's columns of parameters."""
    names = _parameter_columns(plan)
    rows = []
    for combination, parameters in zip(plan.combinations, plan.parameters, strict=True):
        # The varied parameters come first, with their values as the plan lists them.
        row = dict(combination)
        for name, value in parameters.flat(names).items():
            row.setdefault(name, value)
        rows.append(row | plan.own_fixed)
    return rows


def _parameter_columns(plan: Plan) -> list[str]:
    """The names of the parameters that any combination uses.

    If one entry of a parameter needs a column, as "adhesion.A.B" may, then all its entries get one
    in place of the parameter. `types` is the exception: its own column holds the types' names.
    """
    used = dict.fromkeys(name for parameters in plan.parameters for name in parameters.plain())
    given_by_entry = {parameter_of(name) for name in [*used, *plan.vary] if "." in name}
    columns = []
    for name in used:
        if name in given_by_entry and name != "types":
            columns += plan.parameters[0].entry_names(name)
        else:
            columns.append(name)
    return list(dict.fromkeys(columns))


def _joined_columns(plan: Plan, runs: dict[RunKey, Columns]) -> Columns:
    """The runs' columns end to end, with "t" first and the gaps filled where a run lacks one."""
    joined: Columns = {"t": []}
    for run in runs.values():
        for name in run:
            joined.setdefault(name, [])

    for key, run in runs.items():
        row_count = len(run["t"])
        for name, column in joined.items():
            if run.get(name):
                column += run[name]
            elif name in ("total_mass", "pde_total_mass"):
                # A run without growth does not measure its mass, since that stays as it was set.
                column += [plan.parameters[key.combination].mass] * row_count
            else:
                column += [None] * row_count
    return joined


def _summarise(results: pd.DataFrame, varied: list[str], metrics: list[str]) -> pd.DataFrame:
    """The mean and the sample standard deviation over the replicates, of each numeric metric."""
    groups = results.groupby([*varied, "t"], sort=False)
    summary = groups.size().rename("runs").to_frame()
    for name in results[metrics].select_dtypes(["number", "bool"]):
        summary[f"{name}_mean"] = groups[name].mean()
        summary[f"{name}_std"] = groups[name].std()
    return summary.reset_index()
