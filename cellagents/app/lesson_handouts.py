"""The words of a lesson on a handout. They must be true of the run that the handout holds."""

from typing import TypedDict

from cellagents.model.changes import in_words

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
    last = timeline.first
    for change in changes:
        last = scenes.with_changes(last, change.values)
        if not set(difference(before, last)) <= set(difference(before, after)):
            return None
    has_restarted_pde = any(change.restarted_pde for change in changes)
    if timeline.upload:
        return None

    if timeline.first == before and not changes:
        has_question = bool(lesson.change or lesson.restart_pde)
        about_run = "This page holds the run before any change." if has_question else ""
        return _words(lesson, "Notice", about_run)
    if timeline.first == before and last == after and has_restarted_pde == lesson.restart_pde:
        about_run = f"The change is made at t = {changes[-1].t:.2f}."
        return _words(lesson, "Notice at first", about_run)
    if timeline.first == after and not changes:
        changed = in_words(difference(before, after))
        about_run = f"This page holds the run after the change, with {changed}."
        return _words(lesson, "Before the change", about_run)
    return None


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
