import numpy as np
import pytest

import pericard as pc
from pericard.inverse import activation_times, recovery_times
from pericard.sources import action_potentials


@pytest.mark.parametrize("rate", [500, 1000, 2048])
def test_slopes_are_timed_between_samples(rng, rate):
    start, end = rng.uniform(100, 150, 40), rng.uniform(330, 400, 40)
    electrograms = -action_potentials(np.arange(0, 600, 1000 / rate), start, end, rise=2)
    np.testing.assert_allclose(activation_times(electrograms, sample_rate=rate), start, atol=0.1)
    np.testing.assert_allclose(recovery_times(electrograms, sample_rate=rate), end, atol=0.1)


def test_all_times_come_from_the_first_of_several_beats(beat, rng):
    one = beat.heart_potentials
    several = np.hstack([one * rng.uniform(0.95, 1.05, (402, 1)) for _ in range(3)])
    np.testing.assert_allclose(activation_times(several), activation_times(one), atol=0.01)


def test_a_reconstruction_finds_the_pacing_site(transfer, beat):
    result = pc.reconstruct(transfer, beat.signals)
    smooth, steep = (
        np.corrcoef(result.activation_times(method=method), beat.activation_times)[0, 1]
        for method in ("spatio-temporal", "slope")
    )
    assert smooth > max(steep, 0.97)
    assert np.corrcoef(result.recovery_times(), beat.activation_times)[0, 1] > 0.9
    sites = beat.heart.vertices[[result.earliest_site(), beat.activation_times.argmin()]]
    assert np.linalg.norm(sites[0] - sites[1]) < 15


def test_one_sample_has_no_activation_time():
    with pytest.raises(pc.PericardError, match="longer recording"):
        activation_times(np.ones((4, 1)))


def test_a_passing_wave_is_timed_from_the_first_sample_not_from_the_window():
    heart = pc.geometry.octahedron_sphere(8)
    arrivals = 60 + 10 * heart.vertices[:, 2]
    electrograms = -np.tanh((np.arange(0, 120, 0.5) - arrivals[:, None]) / 3)
    found = activation_times(electrograms, heart=heart, window=(30, 90), sample_rate=2000)
    np.testing.assert_allclose(found, arrivals, atol=0.25)  # half a sample


def test_one_stray_vertex_is_not_the_earliest_site():
    heart = pc.geometry.octahedron_sphere(24)
    times = 20 * np.arccos(heart.vertices[:, 2].clip(-1, 1))
    stray = len(times) // 2
    times[stray] = -1
    assert pc.analysis.earliest_site(times) == stray
    assert pc.analysis.earliest_site(times, heart) == 0


@pytest.mark.parametrize("find", [activation_times, recovery_times])
def test_laplacians_are_refused(find):
    with pytest.raises(pc.PericardError, match="holds Laplacians"):
        find(pc.Signals(np.ones((2, 50)), kinds=["potential", "laplacian"], sample_rate=1000))


def test_the_steepest_fall_of_a_laplacian_would_miss_the_wavefront():
    phase = (np.arange(0, 200, 0.1) - 100) / 10
    laplacian = 2 * np.tanh(phase) / np.cosh(phase) ** 2  # of the plane wave -tanh(t - x)
    found = activation_times(
        laplacian[None], window=(50, 150), smoothing=0.2, sample_rate=10000
    ).item()
    assert abs(found - 100) == pytest.approx(10 * np.arctanh(np.sqrt(2 / 3)), abs=0.2)


def test_a_pacing_spike_is_not_taken_for_activation(rng):
    ms = np.arange(250)
    arrivals = rng.uniform(85, 150, 60)
    electrograms = -np.tanh((ms - arrivals[:, None]) / 6) + rng.normal(0, 0.002, (60, len(ms)))
    electrograms[:, 70:72] += rng.normal(0, 2, (60, 1))
    found = activation_times(electrograms, sample_rate=1000)
    np.testing.assert_allclose(found, arrivals, atol=2)
