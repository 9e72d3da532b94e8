"""The usual steps from a raw recording to a beat, in the order that they should come in."""

import logging

import numpy as np

from pericard.signals import beats, filters
from pericard.signals.recording import Signals

logger = logging.getLogger(__name__)


def prepare(
    signals: Signals,
    *,
    notch: float | None = None,
    lowpass: float | None = None,
    baseline: bool = False,
    average: bool = False,
) -> Signals:
    """Remove mains hum at `notch` Hz, low-pass at `lowpass` Hz, level, and average the beats."""
    if notch is not None:
        signals = filters.notch(signals, notch)
    if lowpass is not None:
        signals = filters.lowpass(signals, lowpass)
    if baseline:
        signals = beats.remove_baseline(signals)
    if not average:
        return signals
    beat = beats.average_beats(signals)
    logger.info(
        "Averaged %d beats and rejected %d; the noise left is %.2g.",
        len(beat.times),
        len(beat.rejected),
        np.nanmedian(beat.noise),
    )
    return beat.signals
