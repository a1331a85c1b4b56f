"""Each built-in lesson's answer is true, and a lecturer's own file is read and checked."""

from pathlib import Path

import numpy as np
import pytest

from cellagents import InputError
from cellagents.app.lessons import built_in_lessons, offered_lessons, read_lessons
from cellagents.app.rich_text import rich_text
from cellagents.app.session import Session
from cellagents.metrics.measures import measure_field
from pde_companion import critical_capacity, fastest_wavelength, growth_rate
from tests.cellagents.app.conftest import ask

LESSONS = built_in_lessons()


def play_lesson(index, seed, before, after):
    """Yield the model before the lesson's change, and after it."""
    visitor = Session()
    ask(visitor, "load", LESSONS[index].scene | {"seed": seed})
    visitor.model.advance_to(before)
    yield visitor.model
    assert "error" not in ask(visitor, "set", dict(LESSONS[index].change))
    if LESSONS[index].restart_pde:
        ask(visitor, "restart_pde")
    if LESSONS[index].restart:
        ask(visitor, "reset")
    visitor.model.advance_to(visitor.model.t + after)
    yield visitor.model


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.slow
class TestLessons:
    def test_noise_melts_the_peaks(self, seed):
        peaked, melted = (measure_field(model.pde) for model in play_lesson(0, seed, 10, 30))
        # A peak of mass m is about γm²/4D high, which for a third of the cells is 5.6.
        assert peaked["peak_density"] > 5 and melted["peak_density"] < 0.55
        laws = {name: value for name, value in LESSONS[0].scene.items() if name != "diffusion"}
        assert fastest_wavelength(**laws, diffusion=0.036) == 2
        assert fastest_wavelength(**laws, diffusion=0.037) == np.inf

    def test_plateaus_follow_the_capacity(self, seed):
        for model, height, width in zip(
            play_lesson(1, seed, 10, 15), (1, 0.7), (1, 1.4), strict=True
        ):
            density = np.histogram(model.positions, 50, (-1, 1), density=True)[0]
            assert np.median(density[density > height / 2]) == pytest.approx(height, rel=0.1)
            assert 2 * (density > height / 2).mean() == pytest.approx(width, rel=0.1)

    def test_the_ring_breaks_into_two_or_three(self, seed):
        def amplitudes(model):
            """Of the ripples with 1 to 8 waves around the ring."""
            waves = np.arange(1, 9)[:, None]
            return 2 * abs(np.exp(1j * waves * np.pi * model.positions).mean(axis=1))

        even, rippled = map(amplitudes, play_lesson(2, seed, 5, 25))
        assert even.max() < 0.05 and rippled.max() > 0.2 and 1 + rippled.argmax() in (2, 3)
        assert round(critical_capacity(), 3) == 0.514
        assert [round(rate, 3) for rate in growth_rate([2, 3])] == [0.127, 0.113]

    def test_the_gap_falls_about_thirtyfold(self, seed):
        def mean_gap(model):
            gaps = []
            for _ in range(15):
                model.advance_to(model.t + 1)
                gaps.append(model.metrics()["wasserstein"])
            return np.mean(gaps)

        few, many = map(mean_gap, play_lesson(3, seed, 3, 3))
        assert 0.025 < few < 0.1 and 15 < few / many < 60  # "about": within a factor of two

    def test_a_ring_has_no_piles(self, seed):
        walled, ring = (
            (abs(model.positions) > 0.95).mean() for model in play_lesson(4, seed, 10, 10)
        )
        assert walled > 0.12 and ring == pytest.approx(0.05, abs=0.015)

    def test_the_stickier_type_goes_inside(self, seed):
        mixed, parted = (
            [model.metrics(), measure_field(model.pde)] for model in play_lesson(5, seed, 3, 4)
        )
        assert all(row["mixing"] > 0.9 and row["clusters"] == 1 for row in mixed)
        assert all(
            row["mixing"] < 0.2 and row["inside"] > 0.4 and row["clusters"] == 1 for row in parted
        )

    def test_the_wound_closes_under_three_times_sooner(self, seed):
        for model, closing in zip(play_lesson(6, seed, 0, 0), (9, 3.5), strict=True):
            for share, is_closed in ((0.88, False), (1.12, True)):
                model.advance_to(share * closing)
                cells_have_met = (abs(model.positions) < 0.02).sum() > 4
                pde_has_met = model.pde.density[model.bins // 2] > 0.05
                assert cells_have_met == pde_has_met == is_closed

    def test_repulsion_holds_a_group_open_without_pressure(self, seed):
        def shapes(model):
            of_cells, _ = np.histogram(model.positions, 20, (-1, 1), density=True)
            of_pde = model.pde.density.reshape(20, -1).mean(axis=1)
            return of_cells, of_pde

        dome, band = map(shapes, play_lesson(7, seed, 3, 20))
        assert all(u.argmax() in (9, 10) and u[:5].sum() < 0.05 for u in dome)
        assert all(u.argmax() in (3, 16) and u[2] > 0.05 > u[1] for u in band)

    def test_jumps_carry_the_group_at_their_rate_times_their_shift(self, seed):
        def centres(model):
            phasors = np.exp(1j * np.pi * model.positions), np.exp(1j * np.pi * model.pde.x)
            means = np.array([phasors[0].mean(), np.average(phasors[1], weights=model.pde.density)])
            assert (abs(means) > 0.9).all()  # The cells are still one group.
            return np.angle(means) / np.pi

        resting, carried = map(centres, play_lesson(8, seed, 5, 6))
        np.testing.assert_allclose(resting, 0, atol=0.03)
        np.testing.assert_allclose(carried - resting, 0.6, atol=0.03)


@pytest.mark.slow
def test_only_a_restarted_pde_breaks_up_too(seed=1):
    flat, restarted = (np.ptp(model.pde.density) for model in play_lesson(2, seed, 40, 30))
    visitor = Session()
    ask(visitor, "load", LESSONS[2].scene | {"seed": seed})
    visitor.model.advance_to(60)
    ask(visitor, "set", LESSONS[2].change)
    visitor.model.advance_to(90)
    assert flat < 0.01 and restarted > 0.2 and np.ptp(visitor.model.pde.density) < 0.01


@pytest.mark.slow
def test_the_sample_lesson_is_true_and_draws_no_warning(tmp_path):
    manual = (Path(__file__).parents[3] / "docs/app.md").read_text(encoding="utf-8")
    (tmp_path / "mine.toml").write_text(manual.split("```toml")[1].split("```")[0], "utf-8")
    (lesson,) = read_lessons(tmp_path / "mine.toml")
    for settings, counts in ((lesson.scene, [2, 3]), (lesson.scene | lesson.change, [4])):
        visitor = Session()
        assert not ask(visitor, "load", settings)["warning"]
        while visitor.model.t < 25:
            ask(visitor, "advance", 1)
            assert ask(visitor, "look")["frame"]["remarks"] == [] and not visitor.model.warning
        is_dense = np.histogram(visitor.model.positions, 50, (-1, 1), density=True)[0] > 1
        assert (is_dense & ~np.roll(is_dense, 1)).sum() in counts
    ring = {"saturation": "logistic", "capacity": 1.5, "radius": 0.25}
    assert fastest_wavelength(**ring) == pytest.approx(2 * 0.25, rel=0.25)


def test_a_lecturers_lessons_can_follow_ours_or_replace_them(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("[[lesson]]\ntitle = 'Mine'")
    assert [lesson.name for lesson in offered_lessons(path, None)] == ["mine"]
    *ours, mine = offered_lessons(None, path)
    assert ours == LESSONS and mine.name == "mine"
    path.write_text("[[lesson]]\ntitle = 'What WALLS do'")
    with pytest.raises(InputError, match="too like an earlier one, 'What walls do'"):
        offered_lessons(None, path)


def test_the_lessons_of_release_0_2_0_read_as_they_did():
    lessons = read_lessons(Path(__file__).parents[2] / "data/lessons-1.toml")
    assert [lesson.name for lesson in lessons] == [lesson.name for lesson in LESSONS[:8]]
    for lesson in lessons:
        assert all(rich_text(text).nodes == [text] for text in lesson.texts.values())


@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_lecturers_file_from_notepad(encoding, tmp_path):
    text = """[[lesson]]
title = "µ and <b>"
change = { adhesion = [[2, 1], [1, 0.5]] }
[lesson.scene]
types = ["in", "out"]
wall_adhesion.left = 0.5
"""
    path = tmp_path / "mine.toml"
    path.write_text(text, encoding=encoding, newline="\r\n")
    (lesson,) = read_lessons(path)
    visitor = Session()
    ask(visitor, "load", lesson.scene)
    ask(visitor, "set", lesson.change)
    assert lesson.title == "µ and <b>"
    assert (visitor.model.adhesion, visitor.model.wall_adhesion) == (((2, 1), (1, 0.5)), (0.5, 0))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("anser = 'x'", "'anser'. Did you mean 'answer'"),
        ("capacity = 0.4", "Put it under scene"),
        (
            "scene = { capactiy = 1 }",
            "in scene, There is no parameter 'capactiy'. Did you mean 'capacity'",
        ),
        ("change = { n_cells = 1e9 }", "in change, n_cells is 1000000000; give at most 30,000"),
        ("scene = { cue = \"__import__('os')\" }", "in scene, cue is"),
        ("scene = 3", "in scene, it is 3"),
        ("change = { capacity = 0.6 }", "change sets only what the scene has"),
        ("notice = 5", "notice is 5"),
        ("watch = 'densty'", "Did you mean 'density'"),
        ("compare = 'yes'", "compare is 'yes'"),
    ],
)
def test_a_fault_names_its_lesson_and_key(line, message, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(f"[[lesson]]\ntitle = 'One'\n[[lesson]]\ntitle = 'Two'\n{line}")
    with pytest.raises(InputError) as error:
        read_lessons(path)
    assert "lesson 2 ('Two')" in str(error.value) and message in str(error.value)
