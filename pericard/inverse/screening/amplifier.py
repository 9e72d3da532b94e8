"""Faults that show in one lead's samples alone: a flat line, and peaks cut off at a limit."""

from dataclasses import dataclass

import numpy as np

from pericard._arrays import Floats, Mask
from pericard.signals.cleaning.clipping import converter_step
from pericard.signals.components import sample_blocks
from pericard.signals.excerpts import Samples

_SHORTEST_TOP = 3  # samples
# A round peak that rounding has flattened falls some 4 steps within half its width of each end.
_LEAST_FALL = 12  # steps of the converter
_LEAST_HEIGHT = 0.2  # of the lead's range, by which a limit lies from its usual level
_MOVING = 0.3  # of a typical lead's range, by which it moves during a wave
_TOPS_TRIED = 5  # the longest of a lead in one block


@dataclass(frozen=True, eq=False)
class AmplifierFaults:
    """What the samples of each lead show.

    Attributes:
        flat: (leads,) whether it never changes.
        clipped: (leads,) whether it stays at its largest or smallest value while it should move.
    """

    flat: Mask
    clipped: Mask


def amplifier_faults(values: Samples, usable: Mask) -> AmplifierFaults:
    """Find the flat and the clipped among the usable leads of (leads, samples), in one pass."""
    count, samples = values.shape
    limits = np.full((2, count), -np.inf)  # the largest value of each lead, and of its negative
    is_cut = np.zeros((2, count), bool)
    for block in sample_blocks(samples, count, "Looking for clipped leads"):
        part = values[usable, block]
        for side, signed in enumerate((part, -part)):
            tops = signed.max(axis=1)
            before = limits[side, usable]
            cut_here = _has_cut_top(signed, tops)
            cut_before = is_cut[side, usable]
            is_cut[side, usable] = (cut_here & (tops >= before)) | (cut_before & (before >= tops))
            limits[side, usable] = np.maximum(tops, before)
    return AmplifierFaults(flat=limits[0] == -limits[1], clipped=is_cut[0] | is_cut[1])


def _has_cut_top(values: Floats, tops: Floats) -> Mask:
    """Whether each lead runs steeply into its top value and stays there, while others move on."""
    at_top = values == tops[:, None]
    counts = at_top.sum(axis=1)
    is_cut = np.zeros(len(values), bool)
    candidates = np.flatnonzero((counts >= _SHORTEST_TOP) & (counts < values.shape[1]))
    if not candidates.size:
        return is_cut
    whole_range = np.median(np.ptp(values, axis=1))
    for lead in candidates:
        trace = values[lead]
        step = converter_step(trace)
        # A wave that goes only one way rests at its top, but then the other leads rest too.
        may_rest = tops[lead] - np.median(trace) < _LEAST_HEIGHT * np.ptp(trace)
        least_movement = _MOVING * whole_range if may_rest else 0.0
        runs = np.flatnonzero(np.diff(at_top[lead], prepend=False, append=False)).reshape(-1, 2)
        runs = runs[runs[:, 1] - runs[:, 0] >= _SHORTEST_TOP]
        for start, stop in runs[np.argsort(runs[:, 0] - runs[:, 1])[:_TOPS_TRIED]]:
            reach = (stop - start + 1) // 2
            flanks = trace[max(start - reach, 0) : start], trace[stop : stop + reach]
            fall = tops[lead] - max(flank.min() for flank in flanks if flank.size)
            # Where all leads stand still together, samples were repeated or the source is steady.
            if fall > _LEAST_FALL * step:
                is_cut[lead] |= _movement(values[:, start:stop]) > least_movement
    return is_cut


def _movement(values: Floats) -> float:
    """How far the livelier leads move; the others may all be clipped."""
    return float(np.percentile(np.ptp(values, axis=1), 90))
