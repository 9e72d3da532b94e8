import numpy as np
import pytest

import pericard as pc


def test_each_kind_is_reported_and_dropped_as_a_row(transfer, beat, rng):
    values = beat.signals.values.copy()
    values[[92, 108]] = 0.3
    values[20, 100], values[21, 5] = np.nan, np.inf
    values[50] += rng.normal(0, 1e7, 420)
    values[100] *= -1
    result = pc.reconstruct(transfer, values, bad_leads=[7], method="tikhonov")
    assert result.dropped_leads == {
        7: "flagged",
        20: "NaN",
        21: "NaN",
        50: "wild",
        92: "flat",
        100: "wild",
        108: "flat",
    }
    good = np.setdiff1d(np.arange(128), list(result.dropped_leads))
    fewer = pc.Transfer(transfer.matrix[good], heart=beat.heart)
    expected = pc.reconstruct(fewer, values[good], method="tikhonov")
    np.testing.assert_allclose(result.potentials, expected.potentials, atol=1e-8)


def test_a_flat_reference_electrode_is_not_a_dead_lead(transfer, beat):
    values = beat.signals.values.copy()
    assert pc.reconstruct(transfer, values - values[100]).dropped_leads == {}
    values[100] = 0
    assert pc.reconstruct(transfer, values).dropped_leads == {100: "flat"}
    assert pc.reconstruct(transfer, values, detect_bad_leads=False).dropped_leads == {}


def test_a_lead_lost_after_fitting_is_an_error(transfer, beat):
    inverse, values = (
        pc.fit_inverse(transfer, beat.signals, method="tikhonov"),
        beat.signals.values.copy(),
    )
    values[3, 0] = np.nan
    with pytest.raises(pc.PericardError, match="lead 3 is flagged or has NaN"):
        inverse.apply(values)


def test_dead_leads_are_found_under_noise_and_wrong_gains(transfer, beat, rng):
    values = beat.signals.values * rng.normal(1, 0.05, (128, 1))
    dead = np.argsort(values.std(axis=1))[[15, 30, 45, 60]]
    noise = rng.normal(0, 0.03 * np.abs(values).max(), values.shape)
    assert pc.reconstruct(transfer, values + noise, method="tikhonov").dropped_leads == {}
    values[dead] = 0
    result = pc.reconstruct(transfer, values + noise, method="tikhonov")
    assert result.dropped_leads == dict.fromkeys(dead, "dead")
