import numpy as np
import pytest
from PIL import Image

import pericard as pc


@pytest.fixture(scope="module")
def folder(tmp_path_factory, transfer, beat):
    folder = tmp_path_factory.mktemp("view")
    pc.reconstruct(transfer, beat.signals).save(folder / "result.h5")
    ectopic = pc.sources.ectopic_beat()
    body = pc.Conductor(ectopic.torso, ectopic.heart)
    pc.locate(body, ectopic.signals, ectopic.electrodes).save(folder / "found.h5")
    return folder


@pytest.fixture
def drawn(cli, folder, tmp_path):
    """The text of the SVG figure that `pericard view` draws."""

    def run(name, **options):
        outcome = cli("view", folder / f"{name}.h5", screenshot=tmp_path / "a.svg", **options)
        assert outcome.status == 0, outcome.err
        return (tmp_path / "a.svg").read_text("utf-8")

    return run


def test_all_views_show_and_name_the_origin(cli, drawn, folder, tmp_path):
    text = drawn("found", views="all")
    assert pc.read_result(folder / "found.h5").segment in text
    assert 'id="origin"' in text
    for title in ("Anterior", "Posterior", "Left", "Right", "Base", "Apex", "LV cut open"):
        assert f">{title}" in text


def test_several_views_make_one_picture_of_their_size(cli, folder, tmp_path):
    picture = tmp_path / "a.png"
    assert cli("view", folder / "result.h5", views="left,right", screenshot=picture).status == 0
    assert Image.open(picture).width == pytest.approx(200 * 5.14, abs=1)


@pytest.mark.parametrize(("name", "views"), [("found", "bullseye"), ("result", "flat")])
def test_flat_maps_have_the_scale_and_the_origin(drawn, name, views):
    text = drawn(name, views=views)
    assert "Activation time (ms)" in text
    assert 'id="origin"' in text


def test_the_options_of_the_times_reach_the_picture(drawn, folder):
    result = pc.read_result(folder / "result.h5")
    site = result.earliest_site(window=(90, 110), method="slope", smoothing=3)
    assert site != result.earliest_site()
    text = drawn("result", views="left", window="90:110", method="slope", smoothing=3)
    assert f"vertex {site}" in text
    assert ">110<" in text


def test_an_instant_of_the_potentials_is_drawn(drawn):
    assert "Potential at 80 ms (mV)" in drawn("result", views="left", time=80)


def test_the_front_can_be_set(cli, folder, tmp_path):
    def picture(views, **options):
        path = tmp_path / "a.png"
        assert (
            cli("view", folder / "result.h5", views=views, screenshot=path, **options).status == 0
        )
        return np.array(Image.open(path).convert("RGB"), int)[250:550]

    turned = picture("anterior,left", front="+y")
    assert np.abs(turned - picture("posterior,right")).mean() < 1  # the edges' names differ
    assert np.abs(turned - picture("anterior,left")).mean() > 10


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("result", {"views": "all", "screenshot": "a.gif"}, "film"),
        ("result", {"views": "left,top"}, "Unknown view 'top'"),
        ("result", {"views": "bullseye"}, "ventricles"),
        ("result", {"views": "all", "torso_map": True}, "one view in 3D"),
        ("result", {"show": "uncertainty", "smoothing": 2}, "--smoothing go with"),
        ("result", {"show": "recovery", "time": 2}, "--time go with"),
        ("result", {"screenshot": "a.jpg"}, "End it in .png, .svg, .pdf, .gif"),
        ("found", {"window": "0:100"}, "leave out --window"),
    ],
)
def test_options_that_do_not_fit_are_refused(
    cli, folder, tmp_path, monkeypatch, name, options, message
):
    monkeypatch.chdir(tmp_path)
    outcome = cli("view", folder / f"{name}.h5", **{"screenshot": "a.png"} | options)
    assert outcome.status == 2
    assert message in outcome.err
    assert not list(tmp_path.iterdir())


def test_a_figure_without_a_screen_says_how_to_save_it(cli, folder, monkeypatch):
    monkeypatch.setattr("matplotlib.get_backend", lambda: "agg")
    outcome = cli("view", folder / "result.h5", views="left,right")
    assert outcome.status == 2
    assert "--screenshot" in outcome.err
