"""References, and filters that shift nothing in time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats, positive, whole
from pericard.errors import OptionError, SignalError
from pericard.signals.recording import Signals, as_signals, with_known_rate

LIMB_LEADS = ("RA", "LA", "LL")


def rereference(
    signals: Signals | ArrayLike, reference: str | int | Sequence[str | int] = "average"
) -> Signals:
    """Subtract a reference from every channel.

    Args:
        signals: (channels, samples).
        reference: "average" of the usable leads; "wilson", the mean of the leads labelled RA, LA
            and LL; or one or several leads, by label or by number from 0.
    """
    recording = as_signals(signals)
    if isinstance(reference, str) and reference == "average":
        rows = recording.usable_leads.tolist()
    else:
        leads = [reference] if isinstance(reference, str | int | np.integer) else reference
        rows = [
            recording.channel(lead) for lead in (LIMB_LEADS if list(leads) == ["wilson"] else leads)
        ]
    if not rows or not np.isin(rows, recording.usable_leads).all():
        raise SignalError(f"{recording.name}: the reference needs leads that are not bad.")
    return replace(recording, values=recording.values - recording.values[rows].mean(axis=0))


def notch(signals: Signals | ArrayLike, frequency: float = 50.0, *, width: float = 2.0) -> Signals:
    """Remove mains hum at `frequency` and its harmonics, each over `width`; both in Hz.

    A filter this narrow would ring at both ends of the recording. So the hum is instead fitted in
    a window that slides along, and subtracted.
    """
    from scipy.signal import oaconvolve

    recording, rate = with_known_rate(signals)
    _below_nyquist(frequency, rate)
    values = recording.values.copy()
    times = np.arange(values.shape[1]) / rate
    if times[-1] * frequency < 5:
        raise SignalError(f"{recording.name} is too short to tell the hum. Give five periods.")
    window = np.hanning(2 * round(rate / positive(width, "width")) + 1)
    coverage = oaconvolve(np.ones(len(times)), window, "same")
    for harmonic in np.arange(frequency, min(rate / 2, 5.5 * frequency), frequency):
        wave = np.exp(2j * np.pi * harmonic * times)
        for lead in recording.usable_leads:
            channel = values[lead] - values[lead].mean()
            amplitude = oaconvolve(channel * wave.conj(), window, "same") / coverage
            values[lead] -= 2 * (amplitude * wave).real
    return replace(recording, values=values)


def lowpass(signals: Signals | ArrayLike, cutoff: float = 150.0, *, order: int = 4) -> Signals:
    """A Butterworth filter run forward and backward: the gain at `cutoff`, in Hz, is one half."""
    from scipy.signal import butter, sosfiltfilt

    recording, rate = with_known_rate(signals)
    sections = butter(whole(order, "order"), _below_nyquist(cutoff, rate), fs=rate, output="sos")
    padding = min(round(3 * rate / cutoff), recording.values.shape[1] - 1)
    values: Floats = recording.values.copy()
    for lead in recording.usable_leads:
        values[lead] = sosfiltfilt(sections, values[lead], padlen=padding)
    return replace(recording, values=values)


def _below_nyquist(frequency: float, rate: float) -> float:
    if positive(frequency, "The frequency") >= rate / 2:
        raise OptionError(f"{frequency:g} Hz is not below half the sample rate of {rate:g} Hz.")
    return frequency
