"""The report of a study."""

import shutil

import numpy as np
import pytest

import pericard as pc
from pericard.geometry import phantom_heart, phantom_torso
from pericard.study import overview, run_study
from pericard.viz.report.cards import card_of
from pericard.viz.report.of_study import Row, SubjectRows, write_study_report

HOSTILE = "<img src=x>" + "long_" * 20
STUDY = """
torso = "torso.ply"
heart = "heart.ply"
electrodes = "vest.csv"
inverse = { method = "tikhonov" }

[[subject]]
name = "timed"
beats = ["beats/*.npy", "absent.npy"]
sample_rate = 200
front = "+x"
sensitivity = { draws = 2, shift = 1 }

[[subject]]
name = "without a rate"
beats = ["beats/*.npy"]
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory, beat):
    folder = tmp_path_factory.mktemp("study")
    pc.io.write_electrodes(folder / "vest.csv", beat.electrodes.select(np.arange(0, 128, 3)))
    pc.io.write_surface(folder / "torso.ply", phantom_torso(7))
    pc.io.write_surface(folder / "heart.ply", phantom_heart(4))
    (folder / "beats").mkdir()
    for name in (HOSTILE, "plain"):
        np.save(folder / "beats" / f"{name}.npy", beat.signals.values[::3, :150:5])
    (folder / "study.toml").write_text(STUDY)
    run_study(folder / "study.toml", workers=1)
    return folder


@pytest.fixture
def drawn(monkeypatch):
    """The recordings whose cards are made from now on."""
    names = []

    def counting(result, **options):
        names.append(result.signals.name)
        return card_of(result, **options)

    monkeypatch.setattr(overview, "card_of", counting)
    return names


@pytest.mark.parametrize("width", [1280, 360])
def test_failures_and_warnings_come_before_every_answer(opened, study, width):
    with opened(study / "results/report.html", width) as page:
        assert page.inner_text("h1") == "6 cases of 2 subjects: 1 failed, 2 with warnings"
        assert "timed/absent: " in page.inner_text("#failures")
        (warning,) = page.locator("#warnings li").all_inner_texts()
        assert f"without a rate/{HOSTILE}, without a rate/plain: " in warning
        order = ["#failures", "#warnings", "#overview", "#subject-0"]
        tops = [page.locator(each).bounding_box()["y"] for each in order]
        assert tops == sorted(tops)

        result = pc.read_result(study / "results/timed/plain.h5")
        site = result.transfer.heart.vertices[result.earliest_site()]
        assert "({:.1f}, {:.1f}, {:.1f}) mm".format(*site) in page.inner_text("#row-0-1")
        assert "no activation map" in page.inner_text("#row-1-1")
        assert page.locator(".cases img").count() == 4
        assert "Front +x" in page.inner_text("#subject-0")
        assert "2 of 2 drawn geometries" in page.inner_text("#subject-0")
        assert page.locator("img[src=x]").count() == 0
        assert page.evaluate("[...document.links].every((a) => document.querySelector(a.hash))")


@pytest.mark.parametrize("width", [1280, 360])
def test_located_beats_have_their_origin_and_region(opened, wave_from, tmp_path, width):
    ball = pc.geometry.octahedron_sphere(6, radius=50)
    focal = wave_from(ball, 0)
    beats = {"ectopic": focal, "normal": wave_from(ball, 0, is_focal=False)}
    rows = [Row(name, card_of(each, with_map=True)) for name, each in beats.items()]
    subject = SubjectRows("one", is_located=True, settings={}, rows=rows)
    write_study_report(tmp_path / "a.html", "a", [subject])
    with opened(tmp_path / "a.html", width) as page:
        name, position, region = page.locator("#row-0-0 td").all_text_contents()[:3]
        assert (name, region) == ("Origin: a <i>place</i>", f"{focal.region_area():.0f} cm²")
        assert position == "({:.1f}, {:.1f}, {:.1f}) mm".format(*focal.origin + 0.0)
        name, position, region = page.locator("#row-0-1 td").all_text_contents()[:3]
        assert (name.split(":")[0], position, region) == ("No single origin", "", "")


def test_a_rerun_draws_only_what_changed(study, drawn, tmp_path):
    folder = shutil.copytree(study, tmp_path / "study")
    np.save(folder / "beats/plain.npy", -np.load(folder / "beats/plain.npy"))
    run_study(folder / "study.toml", workers=1)
    assert [name[-9:] for name in drawn] == ["plain.npy"] * 2
    page = (folder / "results/report.html").read_text("utf-8")
    (folder / "results/timed/report-cards.json").write_text("spoilt")
    run_study(folder / "study.toml", workers=1)
    assert len(drawn) == 4
    assert (folder / "results/report.html").read_text("utf-8") == page


def test_a_large_study_has_every_answer_but_only_some_maps(study, monkeypatch, tmp_path):
    folder = shutil.copytree(study, tmp_path / "study")
    monkeypatch.setattr(overview, "_MOST_MAPS", 2)
    run_study(folder / "study.toml", workers=1)
    page = (folder / "results/report.html").read_text("utf-8")
    assert (page.count("<tr id="), page.count("<article")) == (5, 2)
    assert "To keep this file small" in page


def test_a_case_that_cannot_be_drawn_costs_no_other_its_place(study, monkeypatch, tmp_path):
    def failing(result, **options):
        if "plain" in result.signals.name:
            raise ValueError("odd")
        return card_of(result, **options)

    folder = shutil.copytree(study, tmp_path / "study", ignore=shutil.ignore_patterns("*.json"))
    monkeypatch.setattr(overview, "card_of", failing)
    run_study(folder / "study.toml", workers=1)
    page = (folder / "results/report.html").read_text("utf-8")
    assert (page.count("ValueError: odd"), page.count("<article")) == (1, 2)


def test_the_report_can_be_skipped(study, cli, drawn, tmp_path):
    folder = shutil.copytree(study, tmp_path / "study", ignore=shutil.ignore_patterns("*.json"))
    outcome = cli("batch", folder / "study.toml", workers=1, no_report=True)
    assert "report.html is that of an earlier run" in outcome.err
    assert drawn == []


def test_a_front_that_cannot_be_is_refused_before_any_work(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.replace('"+x"', '"forward"'))
    with pytest.raises(pc.PericardError, match="'timed' a front or an up"):
        run_study(tmp_path / "study.toml", workers=1)
    assert not (tmp_path / "results").exists()
