"""Signals made from others: the standard leads, and added noise."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import one_of, whole
from pericard.errors import OptionError, SignalError
from pericard.signals.filters import LIMB_LEADS
from pericard.signals.matching import label_key
from pericard.signals.recording import Signals, as_signals

_CHEST = ("V1", "V2", "V3", "V4", "V5", "V6")
_FROM_LIMBS = {
    "I": (-1, 1, 0),
    "II": (-1, 0, 1),
    "III": (0, -1, 1),
    "aVR": (1, -0.5, -0.5),
    "aVL": (-0.5, 1, -0.5),
    "aVF": (-0.5, -0.5, 1),
}
_EUROPEAN = {"r": "ra", "l": "la", "f": "ll"} | {f"c{n}": f"v{n}" for n in range(1, 7)}


def twelve_leads(signals: Signals) -> Signals:
    """The standard ECG, from electrodes labelled RA, LA, LL and V1 to V6, or R, L, F, C1 to C6."""
    keys = [label_key(label) for label in signals.labels or ()]
    rows = {_EUROPEAN[key]: row for row, key in enumerate(keys) if key in _EUROPEAN}
    rows |= {key: row for row, key in enumerate(keys)}
    wanted = (*LIMB_LEADS, *_CHEST)
    if missing := [name for name in wanted if rows.get(name.lower()) not in signals.usable_leads]:
        raise SignalError(f"{signals.name} has no good electrode labelled {', '.join(missing)}.")
    limbs, chest = np.split(signals.values[[rows[name.lower()] for name in wanted]], [3])
    values = np.vstack([np.array(list(_FROM_LIMBS.values())) @ limbs, chest - limbs.mean(axis=0)])
    return replace(
        signals, values=values, labels=[*_FROM_LIMBS, *_CHEST], bad_leads=(), fiducials={}
    )


def add_noise(
    signals: Signals | ArrayLike, snr: float, *, seed: int = 0, relative_to: str = "peak"
) -> Signals:
    """Add white Gaussian noise `snr` dB below the "peak", as in the thesis, or below the "rms".

    Both are taken against the average of the leads.
    """
    recording = as_signals(signals)
    if not np.isfinite(snr):
        raise OptionError(f"The signal-to-noise ratio must be a number of dB, not {snr}.")
    values = recording.values[recording.usable_leads]
    values = values - values.mean(axis=0) if len(values) > 1 else values
    levels = {"peak": np.abs(values).max(), "rms": np.sqrt(np.mean(values**2))}
    deviation = levels[one_of(relative_to, levels, "level")] * 10 ** (-snr / 20)
    noise = np.random.default_rng(whole(seed, "seed", 0)).normal(
        0, deviation, recording.values.shape
    )
    return replace(recording, values=recording.values + noise)
