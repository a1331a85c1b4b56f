"""A handout has a lesson's words only if they fit its run."""

import pytest

from cellagents.app.lessons import built_in_lessons
from cellagents.app.session import Session
from tests.cellagents.app.conftest import ask
from tests.cellagents.app.test_timeline import play

LESSONS = built_in_lessons()


def passages(visitor, lesson):
    words = ask(visitor, "handout", lesson.name)["lesson"]
    return words and {each["heading"]: each["text"] for each in words["passages"]}


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.name)
def test_the_words_follow_the_run(lesson):
    visitor = Session()
    ask(visitor, "open", f"lesson={lesson.name}&seed=7")
    play(visitor, visitor.model.t + 0.02)
    assert "before any change" in passages(visitor, lesson)["This run"][0]

    ask(visitor, "set", lesson.change | {"restart_pde": lesson.restart_pde})
    if lesson.restart:
        ask(visitor, "reset")
    has_restarted = visitor.model.t == 0
    play(visitor, visitor.model.t + 0.02)
    found = passages(visitor, lesson)
    assert "Notice" not in found
    assert ("after the change" if has_restarted else "made at t = 0.02") in found["This run"][0]

    # The link of this run gives the same words.
    other = Session()
    ask(other, "open", ask(visitor, "share")["link"])
    play(other, 0.04)
    assert passages(other, lesson) == found

    ask(visitor, "set", {"cue": 0.05})
    play(visitor, visitor.model.t + 0.02)
    assert passages(visitor, lesson) is None


def test_another_value_than_the_lessons_does_not_fit_its_answer():
    lesson = LESSONS[0]
    visitor = Session()
    ask(visitor, "load", lesson.scene)
    for request in (("advance", 0.1), ("set", {"diffusion": 0.02}), ("advance", 0.1)):
        ask(visitor, *request)
    assert passages(visitor, lesson) is None
