"""What the paper reports of each experiment (arXiv:2401.13117, §5.1), as tests on numbers.

The paper describes its results in words. Each `Claim` here pairs such words with a test of our own,
on one of the quantities in `quantities.py`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from pde_companion.presets import PRESETS, Preset

from .quantities import Quantities

#: The quantities of every experiment, by its name, all from runs with one seed.
Results = Mapping[str, Quantities]

# The paper's text gives one experiment a constant crowding weight ŵ, but only a linear one fits its
# claim. The preset has the linear one, and the experiment as stated is run besides.
AS_STATED = "nonlocal-k06-concentrated, ŵ constant as stated"
_concentrated = PRESETS["nonlocal-k06-concentrated"]
EXPERIMENTS = PRESETS | {
    AS_STATED: Preset(
        title=AS_STATED,
        description="",
        parameters=_concentrated.parameters | {"crowding_weight": "constant"},
        until=_concentrated.until,
    )
}


@dataclass(frozen=True)
class Claim:
    """One thing that the paper reports, and our test of it.

    Attributes:
        experiment: A key of `EXPERIMENTS`.
        says: What the paper reports, in short.
        quantity: The name of the quantity that is tested.
        test: The condition on that quantity, in words, such as "> 5".
        holds: The condition itself. It takes the quantity's value, and the results of all
            experiments with the same seed.
    """

    experiment: str
    says: str
    quantity: str
    test: str
    holds: Callable[[float, Results], bool]


#: A number, or the name of another experiment, which stands for the same quantity there.
Limit = float | str


def _above(experiment: str, says: str, quantity: str, limit: Limit) -> Claim:
    def holds(value: float, results: Results) -> bool:
        return value > _limit_as_number(limit, quantity, results)

    return Claim(experiment, says, quantity, f"> {_limit_in_words(limit)}", holds)


def _below(experiment: str, says: str, quantity: str, limit: Limit) -> Claim:
    def holds(value: float, results: Results) -> bool:
        return value < _limit_as_number(limit, quantity, results)

    return Claim(experiment, says, quantity, f"< {_limit_in_words(limit)}", holds)


def _between(experiment: str, says: str, quantity: str, low: float, high: float) -> Claim:
    def holds(value: float, results: Results) -> bool:
        return low < value < high

    return Claim(experiment, says, quantity, f"{low} to {high}", holds)


def _limit_as_number(limit: Limit, quantity: str, results: Results) -> float:
    return results[limit][quantity] if isinstance(limit, str) else limit


def _limit_in_words(limit: Limit) -> str:
    return f"that of {limit}" if isinstance(limit, str) else str(limit)


TALL = 5  # A tall peak has ten times the density of an even spread.
HEAVY = 1.2  # Heavy edges are a fifth denser than the middle.
FULL = 0.95  # Cells fill the domain if they cover this share of it.
PILED = 0.04  # Piles at the walls hold twice the share that an even spread has there.

CLAIMS = [
    _above("aps", "tall peaks", "peak density", TALL),
    _below("local-k1", "no peaks", "peak density", TALL),
    _below("local-k1", "the cells' S dips below 0", "least S", 0),
    _above("local-k07", "wider", "filled share", "local-k1"),
    _below("local-k07", "more even", "plateau height", "local-k1"),
    _above("local-k04", "fills the domain", "filled share", FULL),
    _above("local-k04", "piles at the walls", "wall fraction", PILED),
    _above("nonlocal-k1", "tall peaks", "peak density", TALL),
    _below("nonlocal-k1-constant", "no peaks", "peak density", TALL),
    _below("nonlocal-k06", "an inner band", "half-width", 0.6),
    _above("nonlocal-k06", "heavy at its edges", "edge over middle", HEAVY),
    _above("nonlocal-k06-linear", "tall peaks", "peak density", TALL),
    _between("nonlocal-k06-concentrated", "shrinks to about ±0.2", "half-width", 0.15, 0.25),
    _above("nonlocal-k06-concentrated", "heavy at its edges", "edge over middle", HEAVY),
    _between(AS_STATED, "shrinks to about ±0.2", "half-width", 0.15, 0.25),
    _above("nonlocal-k04", "wider", "half-width", "nonlocal-k06"),
    _above("nonlocal-k04", "heavy at its edges", "edge over middle", HEAVY),
    _above("nonlocal-k04-constant", "pushed outward", "edge over middle", "nonlocal-k04"),
    _above("nonlocal-k04-constant", "some inner aggregates", "inner contrast", "nonlocal-k04"),
    _above("nonlocal-k02", "fills the domain", "filled share", FULL),
    _above("nonlocal-k02-concentrated", "fills the domain", "filled share", FULL),
]


def judge(by_default: Sequence[Results], by_euler: Sequence[Results]) -> pd.DataFrame:
    """A row for each claim: the range of its quantity, how many seeds passed, and the verdict.

    Args:
        by_default: The results of each seed under the default method.
        by_euler: The same under Euler's method. Its columns have the prefix "euler_".
    """
    of_euler = _judge_one_method(by_euler)[["least", "greatest", "passed", "verdict"]]
    return _judge_one_method(by_default).join(of_euler.add_prefix("euler_"))


def _judge_one_method(results_by_seed: Sequence[Results]) -> pd.DataFrame:
    rows = []
    for claim in CLAIMS:
        values = []
        passed = 0
        for results in results_by_seed:
            value = results[claim.experiment][claim.quantity]
            values.append(value)
            if claim.holds(value, results):
                passed += 1
        rows.append(
            {
                "experiment": claim.experiment,
                "claim": claim.says,
                "test": f"{claim.quantity} {claim.test}",
                "least": min(values),
                "greatest": max(values),
                "passed": passed,
                "seeds": len(values),
                "verdict": _verdict(passed, len(values)),
            }
        )
    return pd.DataFrame(rows)


def _verdict(passed: int, seeds: int) -> str:
    if passed == seeds:
        return "holds"
    if passed > seeds / 2:
        return "mostly holds"
    return "does not hold"
