import numpy as np
import pytest

import pericard as pc

METHODS = [{}, {"method": "tsvd"}, {"method": "wiener"}]
METHODS += [{"method": "tikhonov", "order": order} for order in (0, 1, 2)]


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_every_method_recovers_the_beat_whatever_the_reference(transfer, beat, options, rng):
    result = pc.reconstruct(transfer, beat.signals, **options)
    scores = pc.compare(result.potentials, beat.heart_potentials, signals=beat.signals)
    assert scores.map_correlation > 0.8
    values = beat.signals.values
    shifted = pc.reconstruct(transfer, values + 50 * rng.normal(size=values.shape[1]), **options)
    np.testing.assert_allclose(shifted.potentials, result.potentials, atol=1e-6)


def test_potentials_are_referred_to_the_mean_of_the_electrodes(transfer, beat):
    result = pc.reconstruct(transfer, beat.signals)
    np.testing.assert_allclose(transfer.forward(result.potentials).mean(axis=0), 0, atol=1e-9)


def test_vertex_order_and_units_do_not_matter(transfer, beat, rng):
    order = rng.permutation(len(beat.heart.vertices))
    heart = pc.Surface(beat.heart.vertices[order] / 1000, np.argsort(order)[beat.heart.triangles])
    other = pc.Conductor(beat.torso.scaled(1e-3), heart).transfer(beat.electrodes.positions / 1000)
    expected = pc.reconstruct(transfer, beat.signals).potentials[order]
    found = pc.reconstruct(other, beat.signals.values / 1000).potentials
    np.testing.assert_allclose(found * 1000, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "magic"}, "Choose from"),
        ({"method": "tsvd", "order": 1}, "has no option order"),
        ({"method": "tsvd", "rank": 500}, "only 127 patterns"),
        ({"method": "tikhonov", "regularization": -1}, "above zero"),
    ],
)
def test_bad_options_are_explained(transfer, beat, options, cause):
    with pytest.raises(pc.PericardError, match=cause):
        pc.reconstruct(transfer, beat.signals, **options)
