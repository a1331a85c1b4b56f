"""The words of a lesson on a handout. They must be true of the run that the handout holds."""

from typing import TypedDict

from cellagents.model.changes import Change, in_words

from . import scene as scenes
from .formulas import Node
from .lessons import Lesson
from .links import difference
from .rich_text import rich_text
from .timeline import Timeline


class Passage(TypedDict):
    heading: str
    text: list[Node]


class LessonWords(TypedDict):
    title: str
    passages: list[Passage]
    answer: list[Node]  # The page keeps it behind a button.


def lesson_words(lesson: Lesson, timeline: Timeline) -> LessonWords | None:
    """What the handout says, or None if the run has other settings than the lesson speaks of."""
    before = scenes.loaded(lesson.scene, timeline.first["seed"])
    after = scenes.with_changes(before, lesson.change)
    # A change at the very end has had no effect that the handout could show.
    changes = [change for change in timeline.changes if change.t < timeline.end]
    if timeline.upload or timeline.first not in (before, after):
        return None

    if changes:
        if timeline.first != before or not _amount_to_lessons(changes, lesson, before, after):
            return None
        return _words(lesson, "Notice at first", f"The change is made at t = {changes[-1].t:.2f}.")
    if timeline.first != before:
        changed = in_words(difference(before, after))
        about_run = f"This page holds the run after the change, with {changed}."
        return _words(lesson, "Before the change", about_run)
    if lesson.change or lesson.restart_pde:
        return _words(lesson, "Notice", "This page holds the run before any change.")
    return _words(lesson, "Notice", about_run="")


def _amount_to_lessons(
    changes: list[Change], lesson: Lesson, before: scenes.Scene, after: scenes.Scene
) -> bool:
    """Whether these changes come to the lesson's own, even in steps, and touch nothing else."""
    lessons_settings = difference(before, after)
    scene = before
    for change in changes:
        scene = scenes.with_changes(scene, change.values)
        if any(name not in lessons_settings for name in difference(before, scene)):
            return False
    has_restarted_pde = any(change.restarted_pde for change in changes)
    return scene == after and has_restarted_pde == lesson.restart_pde


def _words(lesson: Lesson, heading_of_notice: str, about_run: str) -> LessonWords:
    passages = [
        Passage(heading=heading_of_notice, text=rich_text(lesson.notice).nodes),
        Passage(heading="Question", text=rich_text(lesson.question).nodes),
        Passage(heading="This run", text=[about_run] if about_run else []),
    ]
    return LessonWords(
        title=lesson.title,
        passages=[passage for passage in passages if passage["text"]],
        answer=rich_text(lesson.answer).nodes,
    )
