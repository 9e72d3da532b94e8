"""The command line on the Utah recordings, with no option but the file names."""

import numpy as np
import pytest

import pericard as pc


def geometry(folder):
    names = {"torso": "torso.ply", "heart": "heart.ply", "electrodes": "electrodes.csv"}
    return {option: folder / name for option, name in names.items()}


def test_forward_matches_the_tank(data, cli, tmp_path, misfit):
    cage, out = data / "utah-cage", tmp_path / "y.npy"
    assert (
        cli("forward", **geometry(cage), potentials=cage / "heart_potentials.npy", out=out).status
        == 0
    )
    assert misfit(np.load(out), np.load(cage / "torso_potentials.npy")) < 0.10


@pytest.mark.parametrize(
    ("name", "correlation", "error"), [("utah-cage", 0.96, 0.32), ("utah-sock", 0.58, 0.88)]
)
def test_inverse_matches_the_heart(data, cli, tmp_path, name, correlation, error):
    folder, out = data / name, tmp_path / "x.npy"
    signals = folder / "torso_potentials.npy"
    assert cli("inverse", **geometry(folder), signals=signals, out=out).status == 0
    scores = pc.compare(
        np.load(out), np.load(folder / "heart_potentials.npy"), signals=np.load(signals)
    )
    assert scores.map_correlation >= correlation
    assert scores.relative_error <= error
