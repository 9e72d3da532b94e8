"""Where to time a set of electrograms: their first QRS complex and its T wave."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from pericard._arrays import Floats, Mask
from pericard.signals.beats.finding import find_beats
from pericard.signals.beats.found import UNUSABLE
from pericard.signals.cleaning.leads import some_live_leads
from pericard.signals.cleaning.spikes import find_spikes
from pericard.signals.excerpts import Samples

# Times, in ms.
_SEARCHED = 5000.0
_SHORTEST_RHYTHM = 300.0  # anything shorter is one beat
_FAINT_START = 60.0  # kept before a QRS onset
_NEXT_DOUBT = 10.0  # the next beat may start this much before its marked onset
_HALF_QRS = 130.0  # of the widest
_QRS_MARGIN = 10.0
_SPIKE_MARGIN = 5.0  # over which smoothing spreads a pacing spike
_SHORTEST_ST = 25.0
_LATEST_T = 650.0  # from the QRS onset to the T wave's crest
_T_MARGIN = 40.0

_MOST_LEADS = 64  # in which the beats are sought
_LEAST_STEEP = 0.4  # of the steepest beat


def first_beat(values: Samples, per_ms: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """Find the first whole beat.

    Args:
        values: (channels, samples), free of offsets, such as potentials on the heart.
        per_ms: Samples in one ms.

    Returns:
        The start and end of its QRS complex, and those of its T wave, in ms from the first sample.
    """
    values = values[:, : round(_SEARCHED * per_ms)]
    stretch = _first_stretch(values, per_ms)
    onset, end = _qrs_complex(values[:, stretch], per_ms)
    t_end = _t_end(values[:, stretch], per_ms, onset, end)
    onset = _after_spikes(values[:, stretch], per_ms, onset, end)
    start = stretch.start / per_ms
    return (start + onset, start + end), (start + end + _SHORTEST_ST, start + t_end)


def speeds(values: Floats, per_ms: float) -> Floats:
    """How fast each channel changes, whatever the reference; (channels, samples) like `values`."""
    slopes = gaussian_filter1d(values, max(3 * per_ms, 0.5), order=1, mode="nearest")
    return np.abs(slopes - np.median(slopes, axis=0))


def _first_stretch(values: Floats, per_ms: float) -> slice:
    """The samples that the first usable beat has to itself; all of them if it is the only one."""
    everything = slice(0, values.shape[1])
    leads = some_live_leads(values, _MOST_LEADS)
    if values.shape[1] < _SHORTEST_RHYTHM * per_ms or not len(leads):
        return everything
    beats = find_beats(leads, sample_rate=1000 * per_ms)
    is_beat = _is_steep(leads, beats.times, per_ms)
    times = beats.times[is_beat]
    onsets = np.fmin(beats.qrs_onsets, beats.times)[is_beat]
    usable = np.flatnonzero(beats.classes[is_beat] != UNUSABLE)
    if len(beats) < 2 or not usable.size:
        return everything
    first = usable[0]
    start = onsets[first] - _FAINT_START
    if first:
        start = max(start, (times[first - 1] + onsets[first]) / 2)
    stop = values.shape[1]
    if first + 1 < len(times):
        stop = round(max(onsets[first + 1] - _NEXT_DOUBT, times[first]) * per_ms)
    return slice(max(round(start * per_ms), 0), stop)


def _is_steep(leads: Floats, times: Floats, per_ms: float) -> Mask:
    """Tell beats from T waves, which are as large on the heart but far less steep in each lead."""
    steepest = maximum_filter1d(speeds(leads, per_ms), round(_HALF_QRS * per_ms) + 1)
    samples = np.round(times * per_ms).astype(np.int64)
    steepness = np.median(steepest.take(samples, axis=1, mode="clip"), axis=0)
    return np.asarray(steepness > _LEAST_STEEP * steepness.max(initial=0))


def _qrs_complex(beat: Floats, per_ms: float) -> tuple[float, float]:
    # A mean, not a median: on the heart, only the few leads under a wavefront change at a time.
    envelope = gaussian_filter1d(speeds(beat, per_ms).mean(axis=0), 8 * per_ms, mode="nearest")
    times = np.arange(len(envelope)) / per_ms
    floor = np.percentile(envelope, 10) if times[-1] > 4 * _HALF_QRS else 0
    # A T wave can be about as fast as its QRS complex, so the first fast wave is taken.
    first_fast = np.argmax(envelope > floor + 0.75 * (envelope.max() - floor))
    peak = first_fast + envelope[first_fast : first_fast + round(_HALF_QRS * per_ms) + 1].argmax()
    is_calm = envelope < floor + 0.2 * (envelope[peak] - floor)
    is_calm |= abs(times - times[peak]) > _HALF_QRS
    onset = times[:peak][is_calm[:peak]].max(initial=0)
    end = times[peak:][is_calm[peak:]].min(initial=times[-1])
    return onset - _QRS_MARGIN, end + _QRS_MARGIN


def _after_spikes(beat: Floats, per_ms: float, onset: float, end: float) -> float:
    """The onset of a paced complex without its spike, which falls more steeply than any wave."""
    spike_ends = find_spikes(beat, 1000 * per_ms)[:, 1] / per_ms + _SPIKE_MARGIN
    return float(spike_ends[spike_ends < onset + (end - onset) / 3].max(initial=onset))


def _t_end(beat: Floats, per_ms: float, qrs_onset: float, qrs_end: float) -> float:
    """When the largest wave after the QRS complex has faded."""
    from scipy.signal import find_peaks

    size = gaussian_filter1d(beat.std(axis=0), 5 * per_ms, mode="nearest")
    times = np.arange(len(size)) / per_ms
    # By prominence, since a beat that the recording cuts off rises higher but does not fall.
    crests, found = find_peaks(size, prominence=0, width=0)
    in_time = (times[crests] > qrs_end + _SHORTEST_ST) & (times[crests] < qrs_onset + _LATEST_T)
    if not in_time.any():
        return len(size) / per_ms
    areas = found["prominences"] * found["widths"]  # a pacing spike has little
    crest = crests[in_time][areas[in_time].argmax()]
    is_faded = (times > times[crest]) & (size < 0.9 * size.min() + 0.1 * size[crest])
    return float(min(times[is_faded].min(initial=np.inf) + _T_MARGIN, len(size) / per_ms))
