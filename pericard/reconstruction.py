"""From a transfer and a recording to heart potentials."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats, listed
from pericard.bem import Transfer
from pericard.bem.transfer import as_transfer
from pericard.errors import OptionError, SignalError
from pericard.inverse.bad_leads import screen
from pericard.inverse.methods import DEFAULT_METHOD, WEIGHTED_METHODS, fit
from pericard.inverse.problem import Estimate, Problem
from pericard.result import Result
from pericard.signals.components import map_samples
from pericard.signals.recording import Signals, as_signals

logger = logging.getLogger(__name__)


def reconstruct(
    transfer: Transfer | ArrayLike,
    signals: Signals | ArrayLike,
    *,
    method: str = DEFAULT_METHOD,
    sample_rate: float | None = None,
    bad_leads: Sequence[int | str] = (),
    detect_bad_leads: bool = True,
    **options: Any,
) -> Result:
    """Estimate heart potentials from a recording, whatever its reference electrode.

    Args:
        transfer: From `Conductor.transfer`, or a matrix (leads, heart vertices).
        signals: (leads, samples).
        method: "adaptive" needs no tuning. The others are in docs/methods.md.
        sample_rate: In Hz, if the signals lack it.
        bad_leads: Leads to drop, by label or by number from 0, besides the flagged ones.
        detect_bad_leads: Whether flat, dead and wild leads are found and dropped too.
        options: The method's own, such as `order`, `rule`, `regularization`, `rank` or `noise`.
    """
    return fit_inverse(
        transfer,
        signals,
        method=method,
        sample_rate=sample_rate,
        bad_leads=bad_leads,
        detect_bad_leads=detect_bad_leads,
        **options,
    ).apply()


def fit_inverse(
    transfer: Transfer | ArrayLike,
    signals: Signals | ArrayLike,
    *,
    method: str = DEFAULT_METHOD,
    sample_rate: float | None = None,
    bad_leads: Sequence[int | str] = (),
    detect_bad_leads: bool = True,
    **options: Any,
) -> "InverseOperator":
    """Choose the parameters once, to apply to further beats. The arguments are `reconstruct`'s."""
    transfer = as_transfer(transfer)
    recording = transfer.matched(as_signals(signals, sample_rate=sample_rate))
    flagged = [*recording.bad_leads, *map(recording.channel, bad_leads)]
    recording = replace(recording, bad_leads=flagged)
    problem, dropped, noise = screen(transfer, recording, detect=detect_bad_leads)
    if dropped:
        names = recording.labels or range(len(recording.values))
        reasons = [f"{names[lead]} ({reason})" for lead, reason in dropped.items()]
        counted = "" if recording.labels else ", counted from 0"
        logger.warning("Dropped leads%s: %s.", counted, listed(reasons, 30))
    if method in WEIGHTED_METHODS:
        problem = replace(problem, scales=problem.scales * noise)
    return InverseOperator(method, dropped, recording, problem, fit(problem, method, options))


@dataclass(frozen=True, eq=False, repr=False)
class InverseOperator:
    """A fitted inverse, from `fit_inverse`.

    Attributes:
        method: The estimator's name.
        dropped_leads: Why each unused lead, counted from 0, was dropped.
    """

    method: str
    dropped_leads: Mapping[int, str]
    _recording: Signals
    _problem: Problem
    _estimate: Estimate

    @property
    def parameters(self) -> Mapping[str, Any]:
        """What the estimator was given or chose."""
        return self._estimate.parameters

    @property
    def matrix(self) -> Floats:
        """The linear map that reconstructs the fitted recording, (heart vertices, leads)."""
        if not isinstance(self._estimate.operator, np.ndarray):
            raise OptionError(f"The method {self.method} is not linear, so it has no matrix.")
        return _potentials(self._problem, self._estimate, np.eye(len(self._recording.values)))

    def apply(self, signals: Signals | ArrayLike | None = None) -> Result:
        """Reconstruct a beat from the same electrodes; by default the one that was fitted.

        A method that filters by principal components takes them from the new beat, so that a
        beat of another shape is not forced into the old one's.
        """
        recording, problem, estimate = self._recording, self._problem, self._estimate
        if signals is not None:
            recording = problem.transfer.matched(as_signals(signals))
            recording = replace(
                recording, sample_rate=recording.sample_rate or self._recording.sample_rate
            )
            problem, estimate = self._adapted(recording)
        variance = estimate.variance
        return Result(
            _potentials(problem, estimate, recording.values),
            problem.transfer,
            recording,
            self.method,
            estimate.parameters,
            self.dropped_leads,
            variance and (problem.transfer.to_original(variance[0]), variance[1]),
        )

    def _adapted(self, recording: Signals) -> tuple[Problem, Estimate]:
        fitted, estimate = self._problem, self._estimate
        lost = np.setdiff1d(fitted.leads, recording.usable_leads)
        if lost.size:
            raise SignalError(
                f"{recording.name}: lead {listed(lost)} is flagged or has NaN, but was good when "
                "the inverse was fitted. Fit it again with those among bad_leads."
            )
        if estimate.adapt is None:
            return fitted, estimate
        problem = Problem.of(fitted.transfer, recording.values, fitted.leads)
        problem.require_signal(recording.name)
        problem = replace(problem, scales=fitted.scales)
        return problem, estimate.adapt(problem)


def _potentials(problem: Problem, estimate: Estimate, signals: Floats) -> Floats:
    operator, transfer = estimate.operator, problem.transfer
    if operator is None:
        assert estimate.potentials is not None
        return transfer.to_original(problem.referred(estimate.potentials))
    apply = operator if callable(operator) else partial(np.matmul, operator)

    def solve(block: Floats) -> Floats:
        return transfer.to_original(problem.referred(apply(problem.prepared(block))))

    return map_samples(solve, signals, transfer.matrix.shape[1])
