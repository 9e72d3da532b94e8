"""Leads that have hit the limit of their amplifier, which only the raw samples show."""

import numpy as np

from pericard._arrays import Floats, Mask

_SHORTEST_FLAT = 4.0  # ms
_FEWEST_FLAT_SAMPLES = 4
_SHOULDER = 0.02  # of the lead's swing: how far it must have fallen, a few ms off the flat
_SHOULDER_STEPS = 6  # the same, in steps of the converter
_FEWEST_LEVELS = 4  # that recur; two rails and a resting level are no grid of a converter


def clipped_leads(values: Floats, rate: float) -> Mask:
    """Find the leads that stay at their highest or lowest value, and reach it at an angle.

    A round peak is flat too once it is digitised, but it is approached slowly.

    Args:
        values: (channels, samples) of one raw beat, without its pacing spikes.
        rate: The sample rate in Hz.

    Returns:
        (channels,) True for each clipped lead.
    """
    reach = max(round(_SHORTEST_FLAT * rate / 1000), _FEWEST_FLAT_SAMPLES)
    clipped = np.zeros(len(values), bool)
    swings = np.ptp(values, axis=1)
    for limits in (values.max(axis=1), values.min(axis=1)):
        at_limit = values == limits[:, None]
        for row in np.flatnonzero((at_limit.sum(axis=1) >= reach) & (swings > 0)):
            step = converter_step(values[row])
            least_fall = max(_SHOULDER * swings[row], _SHOULDER_STEPS * step)
            edges = np.flatnonzero(np.diff(at_limit[row], prepend=False, append=False))
            for start, stop in edges.reshape(-1, 2):
                around = values[row, max(start - reach // 2, 0) : stop + reach // 2]
                clipped[row] |= stop - start >= reach and np.ptp(around) > least_fall
    return clipped


def converter_step(trace: Floats) -> float:
    """The smallest step between the levels of a lead that is not flat, (samples,).

    Levels that recur are trusted first, since a bridge over a pacing spike lies between them.
    """
    levels, counts = np.unique(trace, return_counts=True)
    recurring = levels[counts > 1]
    return float(np.diff(recurring if len(recurring) >= _FEWEST_LEVELS else levels).min())
