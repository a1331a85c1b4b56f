"""One visitor's run of the app's scenes, and the answers to their page's requests.

*Work* is counted in moves of one cell and updates of one bin of the PDE.
"""

from collections.abc import Sequence

from cellagents.data.placement import Placement
from cellagents.model.changes import Change, Mark, marks
from cellagents.output.option_names import naming_options_for
from cellagents.parameters import CellParameters
from pde_companion import InputError
from pde_companion.inputs.checks import check_number

from . import links
from . import scene as scenes
from .equations import equations_of
from .export_python import to_python
from .export_tables import to_zip
from .frame_labels import advice_for_visitor
from .frames import FRESH, IN_A_CROWD, IN_PLAY, Header, Packer, as_bytes, mark_resolution
from .handout import empty_page, settings_line
from .lesson_handouts import lesson_words
from .lessons import Lesson, built_in_lessons
from .moment import Moment
from .players import Room
from .preparation import Preparation, StillCompiling
from .responder import MOVES, Message, Reply, Responder
from .scene_limits import DEFAULTS, NUMBERS_WITH_ENTRIES
from .scene_model import SceneModel
from .theory import has_first_cells, theory
from .timeline import LEAST_CHOSEN_DT, Timeline
from .uploads import read_upload, settings_for

WORK_PER_FRAME = 500_000  # This takes about 10 ms.
MOST_REPLAY = 1000 * WORK_PER_FRAME  # the work that one link may ask for
LONGEST_ADVANCE = 100  # model time, in one request
MOST_FAULTS_QUOTED = 3
MOST_MARKS = 100
REGROUP_MARKS_AT = 1.2  # The marks are grouped anew once the time axis has grown by this factor.

ROOM = Room()  # All the sessions in this process share it.


class Session(Responder):
    """Plays the scenes that a visitor chooses, within limits that let many share one server.

    Args:
        lessons: The lessons that a link may name. By default they are ours.
        preparation: What is compiling in the background. Without it, code is compiled when needed.
    """

    REQUESTS = (
        *("open", "advance", "look", "seek", "set", "load", "reset", "restart_pde", "upload"),
        *("equations", "share", "data", "handout"),
    )

    def __init__(
        self, lessons: Sequence[Lesson] | None = None, preparation: Preparation | None = None
    ) -> None:
        self._preparation = preparation
        self._timeline: Timeline | None = None
        self._has_sent_preview = False
        self._lessons = built_in_lessons() if lessons is None else lessons
        self._run_number = 0  # The page clears its pictures when this changes.
        self._sent_scene: scenes.Scene | None = None
        self._sent_warning = ""
        self._marks: list[Mark] = []
        self._marks_resolution = 0.0

    @property
    def timeline(self) -> Timeline:
        """The present run. It is one of the default scene, unless a request has named another."""
        if self._timeline is None:
            return self._start(dict(DEFAULTS), upload=None)
        return self._timeline

    @property
    def model(self) -> SceneModel:
        return self.timeline.model

    @property
    def scene(self) -> scenes.Scene:
        return self.timeline.scene

    def is_quick(self, kind: object) -> bool:
        """Whether such a request takes no more than a frame's work."""
        if self._timeline is None:
            return False
        if kind == "seek":
            # Rewinding past births and deaths has to make and remove cells, which is slow.
            has_had_growth = "total_mass" in self.model.datacollector.model_vars
            return not has_had_growth
        return kind in MOVES

    def on_open(self, query: str) -> Message:
        """Start the run that a link describes. The page then seeks the link's time by itself."""
        link = links.from_link(query, self._lessons)
        if link.changes or not self._is_untouched_run_of(link.scene):
            self._start(link.scene, upload=None, changes=link.changes)

        view = link.view
        notices = []
        latest = int(MOST_REPLAY / self.timeline.work_per_step() * link.scene["dt"])
        if view.get("t", 0) > latest:
            notices.append(
                f"The link's time, {view['t']:g}, would take too long to replay, "
                f"so it stops at {latest}."
            )
            view["t"] = latest
        if view.pop("upload", None):
            notices.append(
                "This scene began from a file, which an address cannot carry. Upload it again."
            )
        if link.faults:
            return {"view": view, "error": " ".join([*_fault_sentences(link.faults), *notices])}
        return {"view": view, "notice": " ".join(notices)}

    def on_advance(self, span: float) -> None:
        """Go on by `span` of model time, or by as much of it as one frame's work allows."""
        span = check_number("span", span, 0, LONGEST_ADVANCE)
        dt = self.model.parameters.dt
        steps = max(1, round(span / dt))
        self._go_towards(self.model.t + dt * steps)

    def on_look(self, _: None) -> None:
        """Do nothing, so that the page gets the present frame with every part of it fresh."""

    def on_seek(self, t: float) -> Message:
        """Go back or forth towards the time t. The page asks again until the run has arrived."""
        t = check_number("t", t, 0, links.MAX_TIME)
        is_beyond_end = t > self.timeline.end
        if is_beyond_end and self._replay_left <= 0:
            raise InputError(
                f"The rest would take too long to replay, so it stops at {self.model.t:g}. "
                "Press Play to go on."
            )
        work = self._go_towards(t)
        if is_beyond_end:
            self._replay_left -= work
        return {"arrived": self.timeline.is_at(t)}

    def on_set(self, changes: scenes.Settings) -> None:
        """Change settings. With `restart_pde` among them, the PDE restarts at the same moment."""
        restart_pde = changes.pop(links.RESTART_PDE, False) is True
        scene = scenes.with_changes(self.scene, changes)
        anew = scenes.with_changes(self.timeline.chosen_scene, changes)
        upload = self.timeline.upload
        if all(scenes.is_live(name) for name in changes):
            self._require_code_for(scene, upload, has_changes=False)
            self.timeline.change(scene, restart_pde)
        elif upload and ("initial" in changes or "sketch" in changes):
            # Another start replaces the file, and undoes the file's choice of the PDE's start.
            self._start(anew | {"pde_start": "cells"}, upload=None)
        else:
            self._start(anew, upload)

    def on_load(self, settings: scenes.Settings) -> None:
        """Start a preset or a lesson. Of the present settings, only the seed is kept."""
        self._start(scenes.loaded(settings, self.scene["seed"]), upload=None)

    def on_reset(self, _: None) -> None:
        self._start(self.timeline.chosen_scene, self.timeline.upload)

    def on_restart_pde(self, _: None) -> None:
        self.timeline.change(self.scene, restart_pde=True)

    def on_upload(self, form: Message, content: bytes) -> Message:
        earlier = self._timeline.upload if self._timeline else None
        with naming_options_for("form"):
            upload = read_upload(form, content)
            settings = settings_for(upload, earlier)
            self._start(scenes.with_changes(self.timeline.chosen_scene, settings), upload)
            return {"notice": upload.describe()}

    def on_equations(self, _: None) -> Message:
        return equations_of(self.model.parameters, has_first_cells(self.model))

    def on_share(self, _: None) -> Message:
        return {"python": to_python(self.timeline)}

    def on_data(self, _: None) -> Message:
        return {"download": to_zip(self.model, to_python(self.timeline))}

    def on_handout(self, lesson_name: str | None) -> Message:
        """Send an empty handout and its words. The page adds the frames that it has seen."""
        timeline = self.timeline
        first = CellParameters.for_model(scenes.to_keywords(timeline.first, timeline.upload))
        lesson = next((each for each in self._lessons if each.name == lesson_name), None)
        return {
            "page": empty_page(),
            "settings": settings_line(first, self.model.seed, bool(timeline.changes)),
            "lesson": lesson_words(lesson, timeline) if lesson else None,
        }

    def _start(
        self, scene: scenes.Scene, upload: Placement | None, changes: list[Change] | None = None
    ) -> Timeline:
        """Replace the run by a new one."""
        self._require_code_for(scene, upload, has_changes=bool(changes))
        self._timeline = Timeline(scene, upload, changes)
        self._packer = Packer(advise=advice_for_visitor)
        self._run_number += 1
        self._replay_left = float(MOST_REPLAY)
        return self._timeline

    def _require_code_for(
        self, scene: scenes.Scene, upload: Placement | None, has_changes: bool
    ) -> None:
        """Raise `StillCompiling` if the scene would have to wait for the compiler."""
        if self._preparation is None or self._preparation.is_complete:
            return
        parameters = CellParameters.for_model(scenes.to_keywords(scene, upload))
        # A link's later changes may bring in any term.
        if has_changes or not self._preparation.is_ready_for(parameters):
            needs_preview = self._timeline is None and not self._has_sent_preview
            self._has_sent_preview = True
            raise StillCompiling(scene if needs_preview else None)

    def _is_untouched_run_of(self, scene: scenes.Scene) -> bool:
        """Whether the present run is as good as a new one of this scene."""
        timeline = self._timeline
        return (
            timeline is not None
            and scene == timeline.scene
            and timeline.end == 0
            and not timeline.changes
            and not timeline.upload
            and self._replay_left == MOST_REPLAY
        )

    def _go_towards(self, t: float) -> float:
        """Do one frame's work towards the time t, and return how much work that was."""
        ROOM.note_playing(id(self))
        return self.timeline.go_to(t, ROOM.share_of(WORK_PER_FRAME))

    def _frame(self, is_move: bool, is_playing: bool) -> tuple[Header, bytes]:
        model = self.model
        freshness = FRESH
        if is_playing:
            freshness = IN_A_CROWD if ROOM.is_crowded() else IN_PLAY
        moment = Moment.of_model(model, model.ids, model.distance())
        header, arrays = self._packer.pack(moment, freshness)
        header["run"] = self._run_number
        header["is_slow"] = model.parameters.dt < LEAST_CHOSEN_DT
        header["end"] = self.timeline.end
        header["marks"] = self._marks_of_changes(may_reuse=is_move)
        return header, as_bytes(arrays)

    def _marks_of_changes(self, may_reuse: bool) -> list[Mark]:
        resolution = mark_resolution(self.timeline.end)
        if not may_reuse or resolution > REGROUP_MARKS_AT * self._marks_resolution:
            # The app changes the time step by itself, which would only crowd the marks.
            changes = [each for each in self.timeline.changes if list(each.values) != ["dt"]]
            self._marks = marks(changes, 0.0, resolution)[-MOST_MARKS:]
            self._marks_resolution = resolution
        return self._marks

    def _news(self, is_move: bool) -> Message:
        """The settings, the warning and the link. After a move, only what has changed of them."""
        news: Message = {}
        if not is_move or self.scene is not self._sent_scene:
            news |= _describe_settings(self.scene, self.model.parameters, self.timeline.upload)
            news["theory"] = theory(self.model.parameters, has_first_cells(self.model))
        if not is_move or self.model.warning != self._sent_warning:
            news["warning"] = self.model.warning
        if not is_move:
            news |= _describe_link(self.timeline)
        self._sent_scene = self.scene
        self._sent_warning = self.model.warning
        return news

    def _reply_to_wait(self, wait: StillCompiling) -> Reply:
        """Say that there is a wait. A visitor who has no picture yet also gets a preview."""
        message: Message = {"compiling": True}
        if wait.scene is None:
            return Reply(message, [])
        parameters = CellParameters.for_model(scenes.to_keywords(wait.scene, None))
        header, arrays = Packer().pack(Moment.preview(parameters, wait.scene["seed"]))
        message["frame"] = header | {"run": "preview", "end": 0.0, "marks": []}
        message |= _describe_settings(wait.scene, parameters, upload=None)
        return Reply(message, [as_bytes(arrays)])


def _fault_sentences(faults: list[str]) -> list[str]:
    sentences = ["Part of this link was ignored.", *faults[:MOST_FAULTS_QUOTED]]
    if len(faults) > MOST_FAULTS_QUOTED:
        sentences.append(f"({len(faults)} faults in all.)")
    return sentences


def _describe_settings(
    scene: scenes.Scene, parameters: CellParameters, upload: Placement | None
) -> Message:
    """What the page's controls show."""
    if upload:
        start = "file"
    elif scene["sketch"]:
        start = "drawn"
    else:
        start = scene["initial"]
    return {
        "scene": scene,
        "entries": scenes.entries_of(parameters, NUMBERS_WITH_ENTRIES),
        "types": parameters.type_names,
        "start": start,
        "stepLength": parameters.dt,
    }


def _describe_link(timeline: Timeline) -> Message:
    """The run's link, and what of the run it `lacks` because no link could carry that."""
    if timeline.upload:
        return {"link": links.to_link(timeline.scene) + "&upload=1", "lacks": "file"}
    link = links.to_link(timeline.first, timeline.changes)
    if len(link) > links.LONGEST_WRITTEN:
        return {"link": links.to_link(timeline.scene), "lacks": "changes"}
    return {"link": link, "lacks": None}
