import csv
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import pyvista as pv
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat

import pericard as pc
from pericard.geometry import phantom_heart, phantom_torso

SEEDS = st.integers(0, 10**6)
AWKWARD = [
    "=1+1",
    "+A",
    "-",
    "@x",
    "007",
    "1-2",
    "MAR1",
    "time",
    "NaN",
    "'q",
    'a,"b',
    "c;d",
    "Ω",
    "#1",
    "V1 (mV)",
    "V1",
    "x",
]
LABELS = st.lists(st.sampled_from(AWKWARD), min_size=1, max_size=8, unique=True)


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".csv", ".mat"])
@given(SEEDS, LABELS, st.integers(1, 12), st.booleans())
def test_signals_round_trip(tmp_path, suffix, seed, labels, samples, labelled):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(len(labels), samples)) * 10.0 ** rng.integers(-9, 9)
    marks = {"activation": rng.random(len(labels))}
    signals = pc.Signals(
        values,
        sample_rate=512.5,
        unit="µV",
        labels=labels if labelled else None,
        bad_leads=[0],
        fiducials=marks,
    )
    pc.io.write_signals(tmp_path / f"a{suffix}", signals)
    back = pc.read_signals(tmp_path / f"a{suffix}")
    np.testing.assert_array_equal(back.values, values)
    assert back.labels == (None if suffix == ".npy" else signals.labels)
    if suffix in (".npz", ".mat"):
        assert (back.sample_rate, back.unit, back.bad_leads) == (512.5, "µV", (0,))
        np.testing.assert_allclose(back.fiducials["activation"], marks["activation"])


@given(SEEDS, LABELS)
def test_electrodes_round_trip_and_labels_stay_text(tmp_path, seed, labels):
    electrodes = pc.Electrodes(
        np.random.default_rng(seed).normal(size=(len(labels), 3)), labels=labels
    )
    pc.io.write_electrodes(tmp_path / "a.csv", electrodes)
    back = pc.read_electrodes(tmp_path / "a.csv")
    assert (back.labels, back.positions.tolist()) == (
        electrodes.labels,
        electrodes.positions.tolist(),
    )
    for row in csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()):
        assert row[0][0] not in "=+-@0123456789"


@pytest.mark.parametrize("suffix", pc.io.writers.SURFACES)
@settings(max_examples=4)
@given(SEEDS)
def test_surfaces_round_trip(tmp_path, suffix, seed):
    surface = phantom_heart(2).scaled(np.random.default_rng(seed).uniform(0.001, 2, 3))
    pc.io.write_surface(tmp_path / f"a{suffix}", surface)
    np.testing.assert_allclose(
        pc.read_surface(tmp_path / f"a{suffix}").corners,
        surface.corners,
        rtol=1e-6 if suffix == ".stl" else 1e-15,
    )


def small_result(seed=0):
    heart = phantom_heart(2)
    sock = pc.Surface(heart.vertices, heart.triangles[4:], name="sock")
    torso, rng = phantom_torso(3), np.random.default_rng(seed)
    electrodes = pc.Electrodes(torso.vertices[10:18], labels=list("ABCDEFGH"))
    transfer = pc.Conductor(torso, sock, close_holes=True).transfer(electrodes)
    values = transfer.forward(rng.normal(size=(18, 1))) * np.hanning(30) + rng.normal(
        0, 1e-4, (8, 30)
    )
    marks = {"qrs_onset": np.array([3.0])}
    return pc.reconstruct(
        transfer, pc.Signals(values, sample_rate=500, unit="mV", bad_leads=[2], fiducials=marks)
    )


@given(SEEDS)
def test_a_result_reopens_whole(tmp_path, seed):
    result = small_result(seed)
    result.save(tmp_path / "a.h5")
    back = pc.read_result(tmp_path / "a.h5")
    assert (back.method, back.parameters, back.dropped_leads) == (
        result.method,
        result.parameters,
        {2: "flagged"},
    )
    assert back.transfer.settings == result.transfer.settings
    for read in (
        lambda r: r.potentials,
        lambda r: r.standard_deviation,
        lambda r: r.activation_times(),
        lambda r: r.transfer.torso.corners,
        lambda r: r.signals.fiducials["qrs_onset"],
        lambda r: pc.reconstruct(r.transfer, r.signals).potentials,
    ):
        np.testing.assert_allclose(read(back), read(result), rtol=1e-6, atol=1e-9)


def test_a_file_of_format_version_1_opens():
    result = pc.read_result(Path(__file__).parent / "versions" / "result-1.h5")
    assert result.potentials.shape == (18, 30)
    assert (result.signals.sample_rate, result.transfer.labels[2], result.dropped_leads) == (
        500,
        "C",
        {2: "flagged"},
    )
    fit, measured = (
        np.delete(v, 2, axis=0)
        for v in (result.transfer.forward(result.potentials), result.signals.values)
    )
    assert pc.compare(fit, measured).relative_error < 0.2
    assert np.isfinite(result.activation_times()).all()


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["pericard"] = np.frombuffer(
            json.dumps({"format_version": 99, "package_version": "9"}).encode(), "u1"
        )
    with pytest.raises(pc.PericardError, match="Upgrade"):
        pc.read_result(tmp_path / "a.h5")


def test_damage_to_a_result_is_noticed_or_harmless(tmp_path, rng):
    result = small_result()
    result.save(tmp_path / "a.h5")
    content = np.fromfile(tmp_path / "a.h5", np.uint8)
    for place in rng.integers(len(content), size=60):
        (content ^ (np.arange(len(content)) == place)).astype(np.uint8).tofile(tmp_path / "b.h5")
        try:
            back = pc.read_result(tmp_path / "b.h5")
        except pc.PericardError:
            continue
        np.testing.assert_array_equal(back.potentials, result.potentials)


def test_other_programs_read_what_is_written(tmp_path):
    result = small_result()
    for name in ("a.mat", "a.csv", "a.vtu", "a.pvd", "a.pvd"):
        result.save(tmp_path / name)
    np.testing.assert_array_equal(loadmat(tmp_path / "a.mat")["potvals"], result.potentials)
    np.testing.assert_array_equal(np.loadtxt(tmp_path / "a.csv", delimiter=","), result.potentials)
    np.testing.assert_array_equal(pv.read(tmp_path / "a.vtu")["values"], result.potentials)
    series = pv.get_reader(tmp_path / "a.pvd")
    series.set_active_time_value(14.0)
    np.testing.assert_array_equal(series.read()[0]["potential"], result.potentials[:, 7])
    assert len(list(tmp_path.glob("a-frames-*"))) == 1


@pytest.mark.parametrize("suffix", pc.io.writers.RESULTS)
@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_earlier_output(tmp_path, monkeypatch, suffix, failure):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def fail(_):
        raise failure

    small_result(1).save(tmp_path / f"a{suffix}")
    before = contents()
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises((KeyboardInterrupt, pc.PericardError)):
        small_result(2).save(tmp_path / f"a{suffix}")
    assert contents() == before
