"""One run as a job that can be sent to another process, and the outcome that comes back."""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple

from cellagents.model.cautions import refuse_runaway
from cellagents.model.cell_model import CellModel
from cellagents.model.start import Imposed
from cellagents.output.own_warnings import caught_warnings
from cellagents.version import __version__
from pde_companion.remarks import idle_without

from .own_model import build_seeded
from .run_keys import RunKey

# The error of a lost job comes from the pool or from Dask, and can run to many lines.
LONGEST_ERROR_OF_LOST_JOB = 300  # characters


class Job(NamedTuple):
    """All that a process needs to build a model, run it and measure it.

    Attributes:
        key: Which run this is.
        model_class: `CellModel`, or a user's subclass.
        keywords: What the model is built with, apart from its seed.
        seed: The run's own seed.
        until: The time at which the run ends.
        measure: Takes the new model, advances it to `until`, and returns what is to be kept.
        imposed: What holds whatever the model's class chooses, such as the cells to start from.
        version: The sender's version of cellagents. The worker must have the same.
        varied: The parameters that differ between this run and others.
    """

    key: RunKey
    model_class: type[CellModel]
    keywords: dict[str, object]
    seed: int
    until: float
    measure: Callable[[CellModel], object]
    imposed: Imposed
    version: str = __version__
    varied: tuple[str, ...] = ()


class Outcome(NamedTuple):
    """What came of a job.

    Attributes:
        key: The job's key.
        measured: What the job's `measure` returned, or None if the job failed.
        error: Why the job failed, on one line. It is empty if the job succeeded.
        warning: The first warning that the run gave, if any.
    """

    key: RunKey
    measured: Any = None
    error: str = ""
    warning: str = ""


Outcomes = Generator[Outcome, None, None]


def execute(job: Job) -> Outcome:
    """Carry out a job in this process.

    An error in the model is returned and not raised, so that one run cannot stop the others.
    """
    if job.version != __version__:
        message = f"The worker has cellagents {__version__}, not {job.version}; install the same."
        return Outcome(job.key, error=message)

    with caught_warnings() as messages:
        try:
            model = build_seeded(job.model_class, job.keywords, job.seed, job.imposed)
            refuse_runaway(model, job.until)
            measured = job.measure(model)
        except Exception as error:
            return Outcome(job.key, error=_on_one_line(error))
    # A sweep of a rate often starts at 0. What goes with that rate is then idle on purpose.
    expected_endings = tuple(idle_without(name) for name in job.varied)
    first_warning = next((text for text in messages if not text.endswith(expected_endings)), "")
    return Outcome(job.key, measured, warning=first_warning)


def collect_outcome(key: RunKey, fetch: Callable[[], Outcome]) -> Outcome:
    """Fetch an outcome from another process. If the job was lost on the way, it has failed."""
    try:
        return fetch()
    except Exception as error:
        return Outcome(key, error=_on_one_line(error)[:LONGEST_ERROR_OF_LOST_JOB])


def _on_one_line(error: Exception) -> str:
    words = f"{type(error).__name__}: {error}".split()
    return " ".join(words)
