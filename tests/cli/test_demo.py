import io
import re
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import nibabel
import numpy as np
import pytest

import pericard as pc
from pericard.cli import main
from pericard.cli.demo import widest_class
from pericard.cli.demo_folder import NOTE, claimed
from pericard.errors import FileError

FOCUS = (70.5, -29.6, 34.1)  # mm; where the simulated ectopic beat starts


class Demo(NamedTuple):
    folder: Path
    out: str
    err: str


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my demo")
    with (
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as err,
        pytest.raises(SystemExit, match="0"),
    ):
        main(["demo", "--out", str(folder)])
    return Demo(folder, out.getvalue(), err.getvalue())


def inputs(folder, heart, signals):
    names = {"torso": "torso.ply", "electrodes": "electrodes.csv", "heart": heart}
    return {option: folder / name for option, name in (names | {"signals": signals}).items()}


def test_it_prints_the_origin_that_it_saved_and_the_true_error(demo):
    found = pc.read_result(demo.folder / "origin.h5")
    name, place, error = demo.out.splitlines()[-3:]
    assert name.endswith(found.segment)
    assert re.fullmatch(r"LV .*lateral, endocardial", found.segment)
    printed = [float(number) for number in re.findall(r"-?[\d.]+", place)]
    np.testing.assert_allclose(printed, found.origin, atol=0.06)
    distance = np.linalg.norm(found.origin - FOCUS)
    assert float(error.split()[2]) == pytest.approx(distance, abs=0.15)
    assert distance < 8


def test_the_origin_comes_from_the_raw_file_alone(demo, cli, tmp_path):
    given = inputs(demo.folder, "ventricles.ply", "raw.edf")
    assert cli("locate", **given, beat_class="B", out=tmp_path / "t.npy").status == 0
    found = pc.read_result(demo.folder / "origin.h5")
    np.testing.assert_allclose(np.load(tmp_path / "t.npy"), found.times, atol=0.1)
    assert sorted(found.dropped_leads) == [37, 90]


def test_the_lone_ectopic_beat_is_the_librarys(demo):
    beat = pc.sources.ectopic_beat()
    np.testing.assert_allclose(np.load(demo.folder / "ectopic.npy"), beat.signals.values, atol=1e-9)
    np.testing.assert_allclose(beat.origin, FOCUS, atol=0.05)


def test_its_files_reproduce_the_scores_of_the_potentials(demo, cli, tmp_path):
    given = inputs(demo.folder, "heart.ply", "torso_potentials.npy")
    assert cli("inverse", **given, out=tmp_path / "x.npy").status == 0
    truth = demo.folder / "heart_potentials.npy"
    scored = cli("compare", tmp_path / "x.npy", truth, signals=given["signals"])
    assert scored.out.splitlines()[:4] == demo.out.splitlines()[:4]
    assert float(scored.out.split()[2]) > 0.95


def test_the_scan_holds_the_ventricles_on_the_patients_left_and_in_front(demo):
    image = nibabel.load(demo.folder / "scan.nii.gz")
    voxels = np.argwhere(np.asarray(image.dataobj) == 2)
    heart = pc.read_surface(demo.folder / "ventricles.ply")
    assert len(voxels) * np.linalg.det(image.affine) == pytest.approx(heart.volume, rel=0.02)
    in_lps = nibabel.affines.apply_affine(image.affine, voxels) * (-1, -1, 1)
    np.testing.assert_allclose(in_lps.min(axis=0), heart.vertices.min(axis=0), atol=3)
    np.testing.assert_allclose(in_lps.max(axis=0), heart.vertices.max(axis=0), atol=3)


def test_the_scans_electrodes_declare_its_frame(demo):
    electrodes = pc.read_electrodes(demo.folder / "scan_electrodes.csv")
    assert electrodes.frame == "RAS"
    plain = pc.read_electrodes(demo.folder / "electrodes.csv")
    np.testing.assert_allclose(electrodes.positions * (-1, -1, 1), plain.positions)


def test_it_leaves_pictures_and_reports_and_lists_every_file(demo):
    for name in ("origin.png", "origin.html", "comparison.png", "report.html"):
        assert (demo.folder / name).stat().st_size > 20_000
    segment = pc.read_result(demo.folder / "origin.h5").segment
    assert segment in (demo.folder / "origin.html").read_text("utf-8")
    listed = [line.split()[1] for line in (demo.folder / NOTE).read_text().splitlines()[1:]]
    assert sorted([*listed, NOTE]) == sorted(file.name for file in demo.folder.iterdir())


def test_it_warns_of_nothing_and_ends_with_a_command_that_can_be_pasted(demo):
    assert "Warning" not in demo.err
    assert f"pericard view '{demo.folder / 'origin.h5'}'" in demo.err.splitlines()[-2]


def test_the_class_is_picked_by_its_width_and_not_by_its_letter(demo):
    beats = pc.signals.find_beats(pc.read_signals(demo.folder / "raw.edf"))
    assert widest_class(beats) == "B"
    swapped = np.where(beats.classes == "A", "B", "A")
    swapped[0] = "?"
    onsets = np.r_[np.nan, beats.qrs_onsets[1:]]
    assert widest_class(replace(beats, classes=swapped, qrs_onsets=onsets)) == "A"


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("torso.ply", None),
        ("scan.nii.gz", "Simulated beats, in mm and mV at 1000 Hz. The demo replaces them.\n"),
        ("raw.edf", "A simulated beat, in mm and mV at 1000 Hz. The demo replaces it.\n"),
    ],
)
def test_a_users_file_is_refused_also_in_an_earlier_versions_folder(cli, tmp_path, name, note):
    (tmp_path / name).write_text("mine")
    if note:
        (tmp_path / NOTE).write_text(note)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    refused = cli("demo", out=tmp_path)
    assert refused.status == 2
    assert f"{name} exists and is not the demo's" in refused.err
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_an_earlier_versions_files_are_replaced(tmp_path):
    (tmp_path / NOTE).write_text("Simulated beats, in mm and mV at 1000 Hz.\n")
    (tmp_path / "raw.edf").write_text("old")
    with claimed(tmp_path, ["raw.edf"]):
        (tmp_path / "raw.edf").write_text("new")
    assert "raw.edf" in (tmp_path / NOTE).read_text()


def test_a_run_may_be_cut_short_and_repeated_until_the_user_changes_a_file(tmp_path):
    with suppress(KeyboardInterrupt), claimed(tmp_path, ["a.ply", "b.ply"]):
        (tmp_path / "a.ply").write_text("first")
        raise KeyboardInterrupt
    with claimed(tmp_path, ["a.ply", "b.ply"]):
        (tmp_path / "a.ply").write_text("second")
    (tmp_path / "a.ply").write_text("mine")
    with pytest.raises(FileError, match=r"a\.ply was changed"), claimed(tmp_path, ["a.ply"]):
        pass


def test_a_folder_that_is_a_file_is_refused_at_once(cli, tmp_path):
    (tmp_path / "file").write_text("mine")
    refused = cli("demo", out=tmp_path / "file")
    assert refused.status == 2
    assert "Simulating" not in refused.err
