"""Principal components of a recording, and how many of them are signal (chapter 8)."""

from collections.abc import Iterator

import numpy as np

from pericard._arrays import Floats

_BLOCK = 8192


def sample_blocks(samples: int) -> Iterator[slice]:
    """Consecutive runs of samples, short enough for their temporary copies not to matter."""
    return (slice(start, start + _BLOCK) for start in range(0, samples, _BLOCK))


def noise_floor(singular: Floats, shape: tuple[int, int]) -> tuple[int, float]:
    """The number of components above white noise, and that noise's standard deviation.

    The noise is what the remaining components hold (8-9). A component is signal while it exceeds
    the largest singular value that such noise has, s (sqrt(rows) + sqrt(columns)).

    Args:
        singular: The singular values of the recording, largest first.
        shape: Its independent channels and its samples.
    """
    rows, columns = shape
    count = min(shape)
    power = np.zeros(count)
    power[: len(singular)] = singular[:count] ** 2
    ranks = np.arange(count)
    noise = np.sqrt(np.cumsum(power[::-1])[::-1] / ((rows - ranks) * (columns - ranks)))
    # The margin covers the scatter of the largest value about its limit.
    edge = 1.05 * (np.sqrt(rows - ranks) + np.sqrt(columns - ranks))
    rank = int(np.argmax(np.sqrt(power) <= noise * edge))
    return rank, float(noise[rank])
