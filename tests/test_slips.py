"""Mistakes that would otherwise give a plausible wrong answer."""

from dataclasses import replace

import numpy as np
import pytest

import pericard as pc


@pytest.mark.parametrize(("torso_scale", "heart_scale"), [(1, 1e-3), (1, 0.1), (1e-3, 1)])
def test_heart_and_torso_in_different_units(beat, torso_scale, heart_scale):
    with pytest.raises(pc.PericardError, match="different length units"):
        pc.Conductor(beat.torso.scaled(torso_scale), beat.heart.scaled(heart_scale))


def test_a_tiny_heart_passes_with_a_stated_unit(beat):
    assert pc.Conductor(beat.torso, beat.heart.scaled(0.1), unit="mm").unit == "mm"


def test_heart_and_torso_swapped(beat):
    with pytest.raises(pc.PericardError, match="swapped"):
        pc.Conductor(beat.heart, beat.torso)


def test_the_same_surface_twice(beat):
    with pytest.raises(pc.PericardError, match="same surface"):
        pc.Conductor(beat.torso, pc.Surface(beat.torso.vertices.astype("f4"), beat.torso.triangles))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda p: p / 10, "far from the skin"),
        (lambda p: p[:, [2, 1, 0]], "far from the skin"),
        (lambda p: p / 1000 + p[0], "one spot"),
        (lambda p: np.r_[p, p[5:6]], "electrodes 5, 128 .* duplicate"),
    ],
)
def test_misplaced_electrodes(beat, change, cause):
    with pytest.raises(pc.PericardError, match=cause):
        pc.Conductor(beat.torso, beat.heart).transfer(change(beat.electrodes.positions))


def test_electrodes_a_little_far_get_a_warning(beat):
    with pytest.warns(pc.PericardWarning, match="aligned"):
        pc.Conductor(beat.torso, beat.heart).transfer(
            beat.electrodes.positions + np.array([0, 25, 0])
        )


def test_per_vertex_signals_on_an_stl(beat, tmp_path):
    for role in ("torso", "heart"):
        pc.io.write_surface(tmp_path / f"{role}.stl", getattr(beat, role))
    conductor = pc.Conductor(
        *(pc.read_surface(tmp_path / f"{role}.stl") for role in ("torso", "heart"))
    )
    for attempt in (
        lambda: conductor.transfer(beat.electrodes).forward(beat.heart_potentials),
        lambda: pc.reconstruct(conductor.transfer(), np.eye(1026)),
        lambda: conductor.transfer(pc.geometry.VertexElectrodes(np.arange(9))),
    ):
        with pytest.raises(pc.PericardError, match="no vertex order"):
            attempt()


def test_an_index_base_that_cannot_be_told(beat, tmp_path):
    np.savetxt(tmp_path / "h.pts", np.r_[beat.heart.vertices, [[0, 0, 0]]])
    np.savetxt(tmp_path / "h.fac", beat.heart.triangles + 1, fmt="%d")
    with pytest.raises(pc.PericardError, match=r"h\.fac.*--index-base"):
        pc.read_surface(tmp_path / "h.pts")
    assert pc.read_surface(tmp_path / "h.pts", index_base=1).volume == pytest.approx(
        beat.heart.volume
    )


def test_labelled_channels_are_matched_by_name(beat, transfer, rng):
    order = rng.permutation(128)
    labels = [f" e{number + 1:03d}" for number in order]
    shuffled = pc.Signals(
        np.r_[beat.signals.values[order], np.ones((1, 420))],
        labels=[*labels, "Resp"],
        bad_leads=[0],
    )
    matched = transfer.matched(shuffled)
    np.testing.assert_array_equal(matched.values, beat.signals.values)
    assert matched.bad_leads == (order[0],)
    assert transfer.matched(beat.signals.select(range(1, 128))).bad_leads == (0,)
    with pytest.raises(pc.PericardError, match=r"no channel for E1 .* channels F1 without"):
        transfer.matched(replace(beat.signals, labels=["F1", *beat.signals.labels[1:]]))
    with pytest.raises(pc.PericardError, match="several channels are labelled E2"):
        transfer.matched(replace(beat.signals, labels=["E2", *beat.signals.labels[1:]]))
