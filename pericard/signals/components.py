"""Principal components of a recording, and how many of them are signal (chapter 8)."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import dct
from scipy.special import chdtrc

from pericard._arrays import Floats, one_of, whole
from pericard._memory import require_memory
from pericard.signals.recording import Signals, as_signals

_BLOCK = 2_000_000  # numbers
SPAN_SAMPLES = 2048  # enough to tell the noise's bandwidth
_FEWEST_INDEPENDENT = 30  # with fewer samples of it, noise could pass for any signal


def sample_blocks(samples: int, rows: int) -> Iterator[slice]:
    """Consecutive runs of samples, short enough for their temporary copies not to matter."""
    length = 1 + _BLOCK // max(rows, 256)
    return (slice(start, start + length) for start in range(0, samples, length))


def map_samples(function: Callable[[Floats], Floats], values: Floats, rows: int) -> Floats:
    """Apply a function of (channels, samples) block by block, giving (rows, samples)."""
    require_memory(rows * values.shape[1], "The result", "Cut the recording, or average its beats.")
    mapped = np.empty((rows, values.shape[1]))
    for block in sample_blocks(values.shape[1], rows):
        mapped[:, block] = function(values[:, block])
    return mapped


def left_singular(matrix: Floats) -> tuple[Floats, Floats]:
    """Left singular vectors and values, largest first, good to 1e-8 of the largest.

    Squaring a matrix that is not tall costs the other digits, and takes a quarter of the time.
    """
    if matrix.shape[1] < len(matrix) / 2:
        return np.linalg.svd(matrix, full_matrices=False)[:2]
    power, vectors = np.linalg.eigh(matrix @ matrix.T)
    strongest = slice(None, -min(matrix.shape) - 1, -1)
    return vectors[:, strongest], np.sqrt(np.maximum(power[strongest], 0))


def moment_root(values: Floats, prepare: Callable[[Floats], Floats]) -> Floats:
    """R with R R^T = Y Y^T and no more columns than channels, for Y = prepare(values)."""
    if values.shape[1] <= len(values):
        return prepare(values)
    blocks = (prepare(values[:, block]) for block in sample_blocks(*values.shape[::-1]))
    power, directions = np.linalg.eigh(sum(block @ block.T for block in blocks))
    return directions * np.sqrt(np.maximum(power, 0))


def noise_span(values: Floats) -> float:
    """How many samples of (channels, samples) make one independent sample of its noise.

    It is 1 for white noise, and about half the sample rate over the cut-off after a low-pass. The
    noise is taken to be what the strongest components leave.
    """
    excerpt = values[:: 1 + len(values) // 256, :SPAN_SAMPLES]
    most = excerpt.shape[1] / _FEWEST_INDEPENDENT
    if most <= 1:
        return 1.0
    left, singular = left_singular(excerpt)
    weak = slice(min(len(excerpt) // 2, excerpt.shape[1] // 8, 16), None)
    power = singular[weak] ** 2
    if not power.any():
        return 1.0
    spectrum = (dct(left[:, weak].T @ excerpt, norm="ortho") ** 2).sum(axis=0)
    # Even a flat spectrum scatters, the more the fewer components it is summed over.
    scatter = 1 + 2 * ((power / power.sum()) ** 2).sum()
    return float(np.clip(((spectrum / spectrum.mean()) ** 2).mean() / scatter, 1, most))


def noise_edge(noise: ArrayLike, rows: ArrayLike, columns: ArrayLike, span: float = 1.0) -> Floats:
    """The largest singular value of a matrix of noise, with a margin for its scatter."""
    return 1.05 * np.asarray(noise) * (np.sqrt(span) * np.sqrt(rows) + np.sqrt(columns))


def noise_floor(singular: Floats, shape: tuple[int, int], span: float = 1.0) -> tuple[int, float]:
    """The number of components above the noise, and that noise's standard deviation.

    The noise is what the remaining components hold (8-9), and a component is signal while such
    noise could not have produced it.

    Args:
        singular: The singular values of the recording, largest first.
        shape: Its independent channels and its samples.
        span: From `noise_span`.
    """
    singular = singular[: min(shape)]
    ranks = np.arange(len(singular))
    # Each component takes one independent sample's worth of the noise with it.
    rows, columns = shape[0] - ranks, np.maximum(shape[1] - span * ranks, span)
    noise = np.sqrt(_tail_sums(singular**2) / (rows * columns))
    rank = int(np.argmax(singular <= noise_edge(noise, rows, columns, span)))
    return rank, float(noise[rank])


def bartlett_lawley_rank(singular: Floats, shape: tuple[int, int], level: float = 0.05) -> int:
    """The fewest components after which the rest can be taken as equal (8-17).

    The test overestimates the rank unless the noise is white and there are some 50 more samples
    than channels.
    """
    singular = singular[: min(shape)]
    singular = singular[singular > 1e-7 * singular[0]]
    statistic, freedom = bartlett_lawley_statistic(singular, max(shape))
    accepted = chdtrc(freedom, statistic)[:-1] > level
    return int(np.argmax(accepted)) if accepted.any() else len(singular)


def bartlett_lawley_statistic(singular: Floats, samples: int) -> tuple[Floats, Floats]:
    """Chi squared and its degrees of freedom, for each rank after which the rest might be equal."""
    power, ranks = singular**2, np.arange(len(singular))
    equal = len(power) - ranks
    spread = equal * np.log(_tail_sums(power) / equal) - _tail_sums(np.log(power))
    return (samples - ranks - (2 * equal + 1 + 2 / equal) / 6) * spread, equal * (equal + 1) / 2 - 1


def signal_rank(signals: Signals | ArrayLike, *, rule: str = "noise-floor") -> int:
    """How many independent signals a recording holds, by "noise-floor" or "bartlett-lawley"."""
    recording = as_signals(signals)
    return _rank(_components(recording)[1], recording, rule)


def filter_components(signals: Signals | ArrayLike, *, rank: int | str = "noise-floor") -> Signals:
    """Keep the first principal components (8-8): a given number, or as `signal_rank` finds.

    The mean of the leads, which depends on the reference, is kept whole; so are bad leads.
    """
    recording = as_signals(signals)
    directions, singular = _components(recording)
    count = _rank(singular, recording, rank) if isinstance(rank, str) else whole(rank, "rank")
    kept, leads = directions[:, :count], recording.usable_leads
    values = recording.values.copy()
    mean = values[leads].mean(axis=0)
    values[leads] = kept @ (kept.T @ (values[leads] - mean)) + mean
    return replace(recording, values=values)


def _components(recording: Signals) -> tuple[Floats, Floats]:
    leads = recording.usable_leads
    root = moment_root(recording.values, lambda block: block[leads] - block[leads].mean(axis=0))
    return left_singular(root)


def _rank(singular: Floats, recording: Signals, rule: str) -> int:
    one_of(rule, ("noise-floor", "bartlett-lawley"), "rank rule")
    shape = len(recording.usable_leads) - 1, recording.values.shape[1]
    if singular[0] == 0:
        return 0
    if rule == "bartlett-lawley":
        return bartlett_lawley_rank(singular, shape)
    excerpt = recording.values[recording.usable_leads, :SPAN_SAMPLES]
    return noise_floor(singular, shape, noise_span(excerpt - excerpt.mean(axis=0)))[0]


def _tail_sums(values: Floats) -> Floats:
    return np.cumsum(values[::-1])[::-1]
