"""One visitor's run. It works only when the browser asks, so a slow or closed tab asks for less or nothing."""

import io
import time
import zipfile
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pde_companion import InputError
from pde_companion.checks import check_choice, check_number

from ..data.lane import Placement
from ..data.measurements import read_content
from ..files import spreadsheet_text
from ..model import CellModel
from ..parameters import CellParameters
from . import scene as scenes
from .frames import pack_frame
from .theory import theory

WORK_PER_FRAME = 500_000  # cell moves and bin updates: about 10 ms
MOST_ROWS = 4000
MOST_CHANGES = 20_000  # five minutes of dragging a slider
MAX_UPLOAD = 10_000_000

Reply = tuple[dict[str, Any], list[bytes]]


def _cost_per_cell(p: CellParameters) -> float:
    """In stock time steps. Off the fused path, each step also pays for its calls from Python."""
    pieces = sum(len(weight) for weight in (p.weight, p.crowding_law) if isinstance(weight, tuple))
    each = (2 + pieces / 2 + 3000 / p.n_cells) * p.n_types if pieces or p.n_types > 1 else 1
    return (2 if p.integrator == "heun" else 1) * each


class _SceneModel(CellModel):
    """Keeps its warnings for the page; Python's own would go to the server's console."""

    warning = ""

    def warn_once(self, message: str) -> None:
        self.warning = message

    def restart_pde(self) -> None:
        super().restart_pde()
        self.hush_pde()

    def hush_pde(self) -> None:
        assert self.pde
        self.pde.set_state({"warned": True})  # every frame reports `too_coarse`


class Session:
    """Answers the page's requests. Each `on_` method is one kind, and returns what to add to the reply."""

    _players: ClassVar[dict[int, float]] = {}  # when each session last asked for a frame
    model: _SceneModel
    scene: scenes.Scene
    upload: Placement | None

    def __init__(self) -> None:
        self.runs = 0
        self._start(dict(scenes.DEFAULTS), None)

    def handle(self, request: Any, buffers: list[Any]) -> Reply:
        reply: dict[str, Any] = {}
        kind = request.get("kind") if isinstance(request, dict) else None
        try:
            check_choice("The request", kind, [name[3:] for name in vars(Session) if name.startswith("on_")])
            reply = getattr(self, f"on_{kind}")(request.get("value"), *buffers[: kind == "upload"]) or {}
        except InputError as error:
            reply = {"error": str(error)}
        except (TypeError, AttributeError, KeyError):
            reply = {"error": "The server could not understand the page's request; reload the page."}
        download = [reply.pop("download")] if "download" in reply else []
        header, arrays = pack_frame(self.model)
        reply["frame"] = header | {"run": self.runs}
        if kind != "advance":
            start = "file" if self.upload else "drawn" if self.scene["sketch"] else self.scene["initial"]
            reply |= {
                "scene": self.scene,
                "start": start,
                "theory": theory(self.model.parameters),
                "warning": self.model.warning,
            }
        return reply, [arrays, *download]

    def on_open(self, query: str) -> dict[str, Any] | None:
        scene, faults = scenes.from_link(query)
        if scene != self.scene:
            self._start(scene, None)
        if faults:
            return {"error": "Part of this link was ignored. " + " ".join(faults[:3])}
        entries = ", ".join(f"{name} = {value:g}" for name, value in scene.items() if "." in name)
        return {"notice": f"This link sets {entries}. A slider sets all its entries at once."} if entries else None

    def on_advance(self, span: Any) -> None:
        """Go on by `span` of model time, or by as much of it as one frame's work allows."""
        model, p = self.model, self.model.parameters
        assert model.pde
        work = p.n_cells * _cost_per_cell(p) + p.n_types * p.bins * p.dt / model.pde.step_size()
        wanted = round(check_number("span", span, 0, 100) / p.dt)
        model.advance_to(model.t + p.dt * max(1, min(wanted, int(self._allowance() / work))))
        if len(model.datacollector.model_vars["t"]) > MOST_ROWS:
            model.datacollector.thin()

    def on_set(self, changes: dict[str, Any]) -> None:
        scene = scenes.with_changes(self.scene, changes)
        if set(changes) <= set(scenes.LIVE):
            self._check_room_for_a_change()
            self.model.warning = ""
            self.model.update(**{name: scene[name] for name in changes})
            self.scene = scene
        elif self.upload and changes.keys() & {"initial", "sketch"}:
            self._start(scene | {"pde_start": "cells"}, None)  # the file's choice goes with the file
        else:
            self._start(scene, self.upload)

    def on_load(self, settings: dict[str, Any]) -> None:
        """A preset or a lesson: everything but the seed is replaced."""
        self._start(scenes.with_changes(scenes.DEFAULTS | {"seed": self.scene["seed"]}, settings), None)

    def on_reset(self, _: None) -> None:
        self._start(self.scene, self.upload)

    def on_restart_pde(self, _: None) -> None:
        self._check_room_for_a_change()
        self.model.restart_pde()

    def on_upload(self, form: dict[str, Any], content: bytes) -> dict[str, Any]:
        if len(content) > MAX_UPLOAD:
            raise InputError(
                f"The file is over the app's limit of {MAX_UPLOAD // 10**6} MB; use cellagents run --initial."
            )
        options = {
            name: form.get(name) or None for name in ("column", "density_column", "frame_column", "decimal", "sheet")
        }
        ends = [form.get("low"), form.get("high")]
        if ends.count(None) == 1:
            raise InputError("Only one end of the lane is given; give both, or neither.")
        data = read_content(str(form["name"])[:80], bytes(content), limit=2 * MAX_UPLOAD, **options)
        upload = Placement(data, 1.0, form.get("frame"), None if None in ends else ends)
        count = int(data.rows(upload.frame).sum())
        scenes.check_setting("n_cells", count)
        own = {"n_cells": count, "pde_start": "cells"} if data.values is None else {"pde_start": "profile"}
        self._start(self.scene | {"sketch": None} | own, upload)
        return {"notice": upload.describe()}

    def on_share(self, _: None) -> dict[str, Any]:
        return {
            "link": None if self.upload else scenes.to_link(self.scene),
            "python": self._as_python(),
        }

    def on_data(self, _: None) -> dict[str, Any]:
        model = self.model
        assert model.pde
        of_cells, of_pde = model.fields(model.pde.x), model.pde.fields()
        tables: dict[str, dict[str, Any]] = {
            "cells": {"t": model.t, "cell": np.arange(1, len(model.space.x) + 1), "position": model.positions,
                      "drift": model.drift(), "saturation": model.saturations()},
            "fields": {"t": model.t, "x": model.pde.x, "pde_density": model.pde.density, "pde_drift": of_pde.drift,
                       "pde_saturation": of_pde.saturation, "cell_drift": of_cells.drift,
                       "cell_saturation": of_cells.saturation},
            "metrics": model.datacollector.model_vars,
        }  # fmt: skip
        if model.parameters.n_types > 1:
            names, fields = model.parameters.type_names, tables["fields"]
            tables["cells"]["type"] = [spreadsheet_text(names[kind]) for kind in model.space.kinds]
            by_type = {key: fields.pop(key) for key in ("pde_drift", "cell_drift")} | {
                "pde_density": model.pde.densities
            }
            for key, rows in by_type.items():
                fields |= {f"{key}.{name}": row for name, row in zip(names, rows, strict=True)}
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, columns in tables.items():
                archive.writestr(f"{name}.csv", pd.DataFrame(columns).to_csv(index=False))
            archive.writestr("scene.py", self._as_python())
        return {"download": packed.getvalue()}

    def _as_python(self) -> str:
        return scenes.to_python(self._first_scene, self.upload, self.model.change_log, self.model.t)

    def _check_room_for_a_change(self) -> None:
        if len(self.model.change_log) >= MOST_CHANGES:
            raise InputError(f"This run has had {MOST_CHANGES:,} changes, which is the limit; press Reset.")

    def _allowance(self) -> float:
        """In a full room each frame does less, so that model time slows down and the picture stays fluid."""
        now = time.monotonic()
        Session._players = {key: seen for key, seen in Session._players.items() if seen > now - 1} | {id(self): now}
        return WORK_PER_FRAME / max(1, len(Session._players) / 2)

    def _start(self, scene: scenes.Scene, upload: Placement | None) -> None:
        if upload and upload.data.values is None and scene["n_cells"] != upload.data.rows(upload.frame).sum():
            raise InputError("Your file sets the number of cells; choose another start to change it.")
        # One step is one frame, of whatever length `on_advance` chooses.
        self.model = _SceneModel(**scenes.to_keywords(scene, upload), substeps=10**9)
        self.model.hush_pde()
        self.scene = self._first_scene = scene
        self.upload, self.runs = upload, self.runs + 1
