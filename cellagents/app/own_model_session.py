"""The answers to a page that plays a user's own model, in a notebook.

The user's code may keep any state, so the model cannot be rewound. Going back in time shows the
frames that were kept, and the model itself only ever takes whole steps forward. It therefore goes
through the very steps that a loop over `model.step()` would give.
"""

import bisect
import copy
import sysconfig
import time
import traceback
from collections.abc import Sequence
from pathlib import Path

import cellagents
import pde_companion
from cellagents.model.cell_model import CellModel
from cellagents.output.own_warnings import caught_warnings
from cellagents.parameters import MAX_SUBSTEPS, CellParameters
from pde_companion import InputError
from pde_companion.inputs.checks import check_choice, check_number

from . import scene as scenes
from .equations import equations_of
from .export_tables import to_zip
from .frames import FRESH, IN_PLAY, Freshness, Header, Packer, as_bytes, marks_of_model
from .handout import empty_page, settings_line
from .moment import Moment
from .preparation import Preparation, StillCompiling
from .responder import Message, Reply, Responder
from .scene_limits import LIVE, NUMBERS_WITH_ENTRIES, whole_of
from .theory import has_first_cells, theory

SECONDS_PER_FRAME = 0.03  # A frame takes no further step after this long.
MOST_KEPT_FRAMES = 600  # Beyond that, every other one is dropped.
# An error is reported at the last line that it passed outside these folders, which is the user's.
_LIBRARIES = [
    *(Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")),
    *(Path(package.__file__ or "").parent for package in (cellagents, pde_companion)),
]
OWN_FUNCTION = "own function"  # what a control shows in place of one


def step_length(p: CellParameters) -> float:
    """The model time that one call of `model.step()` covers."""
    is_endless = p.substeps == MAX_SUBSTEPS  # Such a step ends wherever it is told to.
    return p.dt if is_endless else p.dt * p.substeps


class OwnModelSession(Responder):
    """Plays the model that it is given.

    Attributes:
        model: That very model, until Reset replaces it by a copy of how it was at first.
    """

    REQUESTS = (
        *("open", "advance", "look", "seek", "set", "reset", "restart_pde"),
        *("equations", "share", "data", "handout"),
    )

    def __init__(self, model: CellModel, preparation: Preparation | None = None) -> None:
        self._preparation = preparation
        self._run_number = 0
        self._sent_settings: tuple[CellParameters, bool] | None = None
        self._first_state = _copy_or_reason(model)
        self._begin(model)

    def is_quick(self, kind: object) -> bool:
        """No request gets a thread, since the notebook's other cells may use the model too."""
        return True

    def handle(self, request: Message, buffers: Sequence[bytes]) -> Reply:
        """A notebook hides the warnings and errors of a widget's code, so the page shows them."""
        with caught_warnings() as caught:
            try:
                reply = super().handle(request, buffers)
            except Exception as error:  # The user's code has failed while the frame was made.
                header, arrays = self._kept[-1]
                message = {"error": _describe_failure(error), "frame": self._placed_in_run(header)}
                reply = Reply(message, [arrays])
        if caught:
            reply.message["warning"] = caught[-1]
        return reply

    def on_open(self, _: str) -> Message:
        return {"view": {}}

    def on_advance(self, span: float) -> None:
        span = check_number("span", span, 0)
        if self._rewound_to is None:
            self._take_steps(span)
        else:
            self._go_to(self._rewound_to + span)

    def on_look(self, _: None) -> None:
        """Do nothing, so that the page gets the present frame with every part of it fresh."""

    def on_seek(self, t: float) -> Message:
        self._go_to(check_number("t", t, 0))
        return {"arrived": True}

    def on_set(self, changes: scenes.Settings) -> Message:
        """Change the model. That happens at its own time, even if an earlier one was on show."""
        values = {}
        for name, value in changes.items():
            check_choice("A setting", whole_of(name), LIVE)
            values[name] = CellParameters.declaration_of(name).check_entry(name, value)
        self._require_code_for(self.model.parameters.changed(values))
        self.model.update(**values)
        return self._return_to_present()

    def on_restart_pde(self, _: None) -> Message:
        self.model.restart_pde()
        return self._return_to_present()

    def on_reset(self, _: None) -> Message:
        if isinstance(self._first_state, str):
            raise InputError(
                f"Your model could not be copied ({self._first_state}), so it cannot be reset. "
                "Build it again, and give the new one to Overlay."
            )
        self._begin(copy.deepcopy(self._first_state))
        return {
            "notice": "This is a copy of your model as it was at first. In Python it is the "
            "widget's attribute `model`. Your own stays where it had got to."
        }

    def on_equations(self, _: None) -> Message:
        return equations_of(self.model.parameters, has_first_cells(self.model))

    def on_share(self, _: None) -> None:
        """Neither a link nor a script of ours could repeat the user's model."""

    def on_data(self, _: None) -> Message:
        return {"download": to_zip(self.model, script=None)}

    def on_handout(self, _: object) -> Message:
        has_changed = self.model.parameters is not self._first_parameters
        settings = settings_line(self._first_parameters, self.model.seed, has_changed)
        return {"page": empty_page(), "settings": settings}

    def _carry_out(self, kind: object, request: Message, buffers: Sequence[bytes]) -> Message:
        try:
            return super()._carry_out(kind, request, buffers)
        except (InputError, StillCompiling):
            raise
        except Exception as error:  # It may come from any of the user's code.
            raise InputError(_describe_failure(error)) from error

    def _begin(self, model: CellModel) -> None:
        self.model = model
        self._first_parameters = model.parameters
        self._start = model.t
        self._run_number += 1
        self._packer = Packer()
        self._kept = [self._present_frame(FRESH)]
        self._spacing = 0.0  # the least time between two kept frames
        self._rewound_to: float | None = None  # the time on show, if it is not the model's

    def _take_steps(self, span: float) -> None:
        model = self.model
        if not model.running:
            raise InputError(f"Your model has stopped itself at t = {model.t:g}.")
        self._require_code_for(model.parameters)
        length = step_length(model.parameters)
        until = model.t + max(1, round(span / length)) * length
        deadline = time.monotonic() + SECONDS_PER_FRAME
        for _ in model.steps_to(until):
            if time.monotonic() > deadline:
                break

    def _go_to(self, t: float) -> None:
        self._rewound_to = t if t < self.model.t else None

    def _return_to_present(self) -> Message:
        was_rewound = self._rewound_to is not None
        self._rewound_to = None
        if not was_rewound:
            return {}
        return {"notice": f"Your model cannot go back, so this was done at t = {self.model.t:g}."}

    def _require_code_for(self, parameters: CellParameters) -> None:
        if self._preparation and not self._preparation.is_ready_for(parameters):
            raise StillCompiling(scene=None)

    def _frame(self, is_move: bool, is_playing: bool) -> tuple[Header, bytes]:
        if self.model.t < self._kept[-1][0]["t"]:
            self._begin(self.model)  # The user has taken the model back, as with `set_state`.
        if self._rewound_to is None:
            header, arrays = self._present_frame(IN_PLAY if is_playing else FRESH)
            self._keep(header, arrays)
        else:
            header, arrays = self._kept_frame_at(self._rewound_to)
        return self._placed_in_run(header), arrays

    def _placed_in_run(self, header: Header) -> Header:
        """A copy of the header that also says how far the run has come, and what was changed."""
        header = header.copy()
        header["run"] = self._run_number
        header["start"] = self._start
        header["end"] = self.model.t
        header["marks"] = marks_of_model(self.model, self._start)
        return header

    def _kept_frame_at(self, t: float) -> tuple[Header, bytes]:
        times = [header["t"] for header, _ in self._kept]
        return self._kept[max(bisect.bisect(times, t) - 1, 0)]

    def _present_frame(self, freshness: Freshness) -> tuple[Header, bytes]:
        header, arrays = self._packer.pack(Moment.measured_from(self.model), freshness)
        return header, as_bytes(arrays)

    def _keep(self, header: Header, arrays: bytes) -> None:
        latest = self._kept[-1][0]["t"]
        if header["t"] == latest:
            self._kept[-1] = (header, arrays)  # The model may have been changed meanwhile.
        elif header["t"] > latest + self._spacing:
            self._kept.append((header, arrays))
        if len(self._kept) > MOST_KEPT_FRAMES:
            self._kept = self._kept[::2]
            self._spacing = (header["t"] - self._start) / len(self._kept)

    def _news(self, is_move: bool) -> Message:
        model = self.model
        p = model.parameters
        is_within_theory = model.follows_stock_law and has_first_cells(model)
        if is_move and self._sent_settings == (p, is_within_theory):
            return {}
        self._sent_settings = (p, is_within_theory)

        scene: scenes.Settings = {"boundary": p.boundary, "n_cells": p.n_cells}
        for name in LIVE:
            value = getattr(p, name)
            scene[name] = OWN_FUNCTION if callable(value) else value
        return {
            "scene": scene,
            "entries": scenes.entries_of(p, NUMBERS_WITH_ENTRIES),
            "types": p.type_names,
            "theory": theory(p, has_first_cells=True) if is_within_theory else None,
            "stepLength": step_length(p),
        }


def _copy_or_reason(model: CellModel) -> CellModel | str:
    """A model that holds an open file, say, cannot be copied, but can still be played."""
    try:
        return copy.deepcopy(model)
    except Exception as error:  # It may come from any of the user's attributes.
        return str(error)


def _describe_failure(error: Exception) -> str:
    place = ""
    for line in traceback.extract_tb(error.__traceback__):
        if not any(Path(line.filename).is_relative_to(folder) for folder in _LIBRARIES):
            place = f" in {line.name}, at line {line.lineno}"
    return f"Your model failed{place}. {type(error).__name__}: {error}"
