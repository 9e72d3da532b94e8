"""How close an estimate is to the truth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats
from pericard.errors import SignalError
from pericard.signals import Signals, as_signals

_ACTIVE_FRACTION = 0.2


@dataclass(frozen=True)
class Scores:
    """Agreement of two sets of potentials, each with every sample's spatial mean removed.

    Attributes:
        map_correlation: Median over samples of the correlation across vertices.
        electrogram_correlation: Median over vertices of the correlation across samples.
        relative_error: Frobenius norm of the difference over that of the truth.
        amplitude_ratio: Frobenius norm of the estimate over that of the truth.
        samples: How many samples were scored.
    """

    map_correlation: float
    electrogram_correlation: float
    relative_error: float
    amplitude_ratio: float
    samples: int


def compare(
    estimate: Signals | ArrayLike,
    truth: Signals | ArrayLike,
    *,
    signals: Signals | ArrayLike | None = None,
) -> Scores:
    """Score an estimate against the truth, both (vertices, samples).

    With the torso `signals`, only those samples count at which the standard deviation across
    channels exceeds 20 % of its peak: the silence between beats has nothing to reconstruct.
    """
    guess, true = as_signals(estimate, name="the estimate"), as_signals(truth, name="the truth")
    if guess.values.shape != true.values.shape:
        raise SignalError(
            f"{guess.name} has shape {guess.values.shape} and {true.name} {true.values.shape}. "
            "They must have the same vertices and samples."
        )
    for each in (guess, true):
        if not np.isfinite(each.values).all():
            raise SignalError(f"{each.name} has NaN or infinite values, which cannot be scored.")
    keep = slice(None) if signals is None else _active(as_signals(signals), true.values.shape[1])
    x, y = (_centred(each.values[:, keep], axis=0) for each in (guess, true))
    if not y.any():
        raise SignalError(f"{true.name} is the same at every vertex, so there is nothing to score.")
    return Scores(
        map_correlation=float(np.median(correlation(x, y, axis=0))),
        electrogram_correlation=float(np.median(correlation(x, y, axis=1))),
        relative_error=float(np.linalg.norm(x - y) / np.linalg.norm(y)),
        amplitude_ratio=float(np.linalg.norm(x) / np.linalg.norm(y)),
        samples=x.shape[1],
    )


def correlation(first: Floats, second: Floats, axis: int = 0) -> Floats:
    """Pearson's correlation along an axis; 0 where either side is constant."""
    x, y = _centred(first, axis), _centred(second, axis)
    norms = np.linalg.norm(x, axis=axis) * np.linalg.norm(y, axis=axis)
    return (x * y).sum(axis=axis) / np.where(norms > 0, norms, np.inf)


def _centred(values: Floats, axis: int) -> Floats:
    return values - values.mean(axis=axis, keepdims=True)


def _active(signals: Signals, samples: int) -> np.ndarray:
    if signals.values.shape[1] != samples:
        raise SignalError(
            f"{signals.name} has {signals.values.shape[1]} samples, but the potentials have "
            f"{samples}. Give the recording that the estimate was made from."
        )
    usable = np.isfinite(signals.values.sum(axis=1))
    usable[list(signals.bad_leads)] = False
    spread = signals.values[usable].std(axis=0) if usable.any() else np.zeros(samples)
    if not spread.any():
        raise SignalError(f"{signals.name} has no activity to pick samples by. Leave it out.")
    return spread > _ACTIVE_FRACTION * spread.max()
