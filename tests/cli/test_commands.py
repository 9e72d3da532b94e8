import numpy as np
import pytest

import pericard as pc


def test_transfer_writes_the_matrix(cli, files, transfer, tmp_path):
    assert cli("transfer", **files, out=tmp_path / "a.npy").status == 0
    np.testing.assert_allclose(np.load(tmp_path / "a.npy"), transfer.matrix, atol=1e-12)


def test_check_reports_unit_and_distances(cli, files):
    outcome = cli("check", **files)
    assert outcome.status == 0
    assert "mm from the skin" in outcome.err


def spoil(slip, inputs, beat):
    heart, values = beat.heart, beat.signals.values.copy()
    if slip == "open":
        pc.io.write_surface(inputs["heart"], pc.Surface(heart.vertices, heart.triangles[1:]))
    elif slip in ("crosses", "outside"):
        pc.io.write_surface(
            inputs["heart"], heart.translated((0, -80 if slip == "crosses" else -300, 0))
        )
    elif slip == "127 channels":
        np.save(inputs["signals"], values[1:])
    elif slip == "NaN":
        values[:, 7] = np.nan
        np.save(inputs["signals"], values)
    else:
        inputs["signals"].unlink()
    return inputs["heart" if slip in ("open", "crosses", "outside") else "signals"]


@pytest.mark.parametrize(
    "slip", ["open", "crosses", "outside", "127 channels", "NaN", "does not exist"]
)
def test_bad_input_gets_one_message_and_no_output(cli, files, recording, beat, tmp_path, slip):
    inputs = {**files, "signals": recording}
    culprit = spoil(slip, inputs, beat)
    before = set(tmp_path.iterdir())
    outcome = cli("inverse", **inputs, out=tmp_path / "x.npy")
    (message,) = [line for line in outcome.err.splitlines() if line.startswith("Error")]
    assert outcome.status == 2
    assert slip in message.replace(str(tmp_path), "")
    assert str(culprit) in message
    assert set(tmp_path.iterdir()) == before


def test_a_saved_transfer_or_a_bare_matrix_is_reused(cli, files, recording, tmp_path):
    options = {"signals": recording, "method": "tikhonov"}
    assert cli("inverse", **files, **options, out=tmp_path / "direct.h5").status == 0
    expected = pc.read_result(tmp_path / "direct.h5").potentials
    for name, mesh in (("a.h5", {}), ("a.mat", {"heart": files["heart"]})):
        assert cli("transfer", **files, out=tmp_path / name).status == 0
        assert (
            cli(
                "inverse", transfer=tmp_path / name, **mesh, **options, out=tmp_path / "x.npy"
            ).status
            == 0
        )
        np.testing.assert_allclose(np.load(tmp_path / "x.npy"), expected, atol=1e-9)
    assert (
        "localisation error       0.0"
        in cli("compare", tmp_path / "direct.h5", tmp_path / "x.npy").out
    )
    assert (
        "already fixes"
        in cli(
            "inverse", transfer=tmp_path / "a.h5", **files, **options, out=tmp_path / "x.npy"
        ).err
    )


def test_check_lists_every_fault_and_writes_its_places(cli, files, beat, tmp_path):
    for role in ("torso", "heart"):
        surface = getattr(beat, role)
        pc.io.write_surface(files[role], pc.Surface(surface.vertices, surface.triangles[1:]))
    outcome = cli("check", **files, faults=tmp_path / "faults.vtp")
    assert (outcome.status, outcome.err.count("--close-holes")) == (2, 2)
    places = pc.read_electrodes(tmp_path / "faults.vtp").positions
    np.testing.assert_allclose(places[3:].mean(axis=0), beat.heart.corners[0].mean(axis=0))
    assert cli("check", **files, close_holes=True).err.count("capped 1 holes") == 2


def test_a_bad_output_name_is_refused_before_anything_is_written(cli, files, recording, tmp_path):
    outcome = cli(
        "inverse",
        **files,
        signals=recording,
        out=tmp_path / "x.npy",
        activation=tmp_path / "at.doc",
    )
    assert (outcome.status, (tmp_path / "x.npy").exists()) == (2, False)


def test_an_input_is_never_overwritten(cli, files, recording, tmp_path):
    before = recording.read_bytes()
    (tmp_path / "link.npy").hardlink_to(recording)
    for out in (recording, tmp_path / "link.npy"):
        assert cli("inverse", **files, signals=recording, out=out).status == 2
    assert recording.read_bytes() == before


def test_inverse_options_reach_the_library(cli, files, recording, transfer, beat, tmp_path):
    options = {"method": "tikhonov", "order": 2, "rule": "gcv", "sample_rate": 500}
    outputs = {name: tmp_path / f"{name}.npy" for name in ("out", "activation", "recovery")}
    outcome = cli("inverse", **files, signals=recording, bad_leads="3, 7", **options, **outputs)
    assert "3 (flagged), 7 (flagged)" in outcome.err
    result = pc.reconstruct(transfer, beat.signals, bad_leads=[3, 7], **options)
    expected = result.potentials, result.activation_times(), result.recovery_times()
    for path, values in zip(outputs.values(), expected, strict=True):
        np.testing.assert_allclose(np.load(path), values, atol=1e-6)
