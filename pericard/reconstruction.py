"""From a transfer and a recording to heart potentials."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats
from pericard.bem import Transfer
from pericard.errors import SignalError
from pericard.inverse.methods import DEFAULT_METHOD, fit
from pericard.inverse.problem import Problem
from pericard.signals import Signals, as_signals


@dataclass(frozen=True, eq=False)
class Result:
    """Heart potentials, (heart vertices, samples), with the parameters that gave them."""

    potentials: Floats
    method: str
    parameters: dict[str, Any]


def reconstruct(
    transfer: Transfer | ArrayLike,
    signals: Signals | ArrayLike,
    *,
    method: str = DEFAULT_METHOD,
    **options: Any,
) -> Result:
    """Estimate heart potentials, referred to the mean of the electrodes."""
    if not isinstance(transfer, Transfer):
        transfer = Transfer(np.asarray(transfer))
    recording = as_signals(signals).fitted_to(len(transfer.matrix), "electrodes")
    if not np.isfinite(recording.values).all():
        raise SignalError(f"{recording.name} has NaN or infinite values. Remove those leads.")
    problem = Problem(transfer.matrix, recording.values, transfer.heart)
    estimate = fit(problem, method, options)
    operator = estimate.operator - transfer.matrix.mean(axis=0) @ estimate.operator
    return Result(operator @ problem.centred(recording.values), method, estimate.parameters)
