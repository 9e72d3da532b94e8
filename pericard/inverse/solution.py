"""The data of a reconstruction, and what can be read from them."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypedDict, TypeVar, Unpack, cast
from warnings import warn

import numpy as np
from scipy.special import ndtri

from pericard._arrays import Floats, Indices, located
from pericard._memory import require_memory
from pericard.analysis import activation_times, earliest_site, recovery_times
from pericard.bem import Transfer
from pericard.errors import OptionError, PericardWarning
from pericard.inverse.descriptions import describe
from pericard.inverse.parameters import Parameters
from pericard.inverse.problem import Problem
from pericard.inverse.screening.last_check import doubts_about_times
from pericard.inverse.transmembrane import is_transmembrane
from pericard.inverse.unseen import unseen_vertices
from pericard.signals import Signals
from pericard.signals.components import sample_blocks
from pericard.signals.excerpts import Excerpt, Samples, blocks_of, mapped
from pericard.signals.stored import samples_of, signals_of

_TAKE_A_PART = "Take a part of it with `crop`, or save it as .h5 or .npy."


class TimingOptions(TypedDict, total=False):
    """The keyword arguments that `activation_times` and `recovery_times` share."""

    method: str | None
    window: tuple[float, float] | None
    smoothing: float | None
    sample_rate: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Heart potentials, with everything that went into them.

    Attributes:
        potentials: (heart vertices, samples), in the recording's voltage unit, referred to the
            mean of the electrodes. If `is_transmembrane`, transmembrane voltages from 0 at rest.
            Long ones are computed or read at their first use, if they fit in memory.
        transfer: The transfer, with its meshes and electrodes.
        signals: The recording, in the order of the electrodes.
        method: The estimator's name.
        parameters: What the estimator was given or chose, as attributes and as a dictionary.
        dropped_leads: Why each unused lead, counted from 0, was dropped.
        variance_factors: (heart vertices, k) and (k, samples), whose product is the variance of
            the error; None if the method has no such model.
        warnings: Every doubt about the recording or the result, and what was mended or chosen
            without being asked for, each as a sentence or a few.
    """

    potentials: Floats
    transfer: Transfer
    signals: Signals
    method: str
    parameters: Parameters
    dropped_leads: Mapping[int, str] = field(default_factory=dict)
    variance_factors: tuple[Floats, Floats] | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", tuple(self.warnings))
        object.__setattr__(self, "parameters", Parameters.of(self.parameters))

    def __repr__(self) -> str:
        return "Result({}, {} vertices, {} samples)".format(self.method, *self.shape)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of heart vertices and of samples, without `potentials` being read."""
        vertices, samples = potentials_of(self).shape
        return vertices, samples

    @property
    def is_transmembrane(self) -> bool:
        """Whether `potentials` are transmembrane voltages, and not extracellular potentials."""
        return is_transmembrane(self.transfer)

    @cached_property
    def unseen(self) -> Indices:
        """The numbers, from 0, of the vertices that line a cavity and that the leads cannot see.

        The leads read less than a tenth as much of them as of a typical place outside. It is empty
        for a mesh without cavities, and for transmembrane voltages.
        """
        return unseen_vertices(self.transfer)

    def described_parameters(self) -> dict[str, str]:
        """Put the parameters into words.

        Returns:
            Each one's value, unit and meaning, by its name with spaces for underscores.
        """
        return describe(
            self.parameters,
            self.method,
            voltage_unit=self.signals.voltage_unit,
            length_unit=self.transfer.unit,
        )

    def summary(self) -> str:
        """Say how the potentials were found.

        Returns:
            A line for the method, and one for each parameter.

        Example:
            >>> result = pc.reconstruct(np.eye(3), [1.0, 2.0, 4.0], method="tsvd", rank=2)
            >>> print(result.summary())
            Method: tsvd, on 3 of 3 leads.
            Rank: 2 patterns on the heart are kept, and finer ones left out.
        """
        leads = self.signals.shape[0]
        lines = [f"Method: {self.method}, on {leads - len(self.dropped_leads)} of {leads} leads."]
        if self.is_transmembrane:
            lines.append("The values are transmembrane voltages, from 0 at rest.")
        for name, text in self.described_parameters().items():
            lines.append(f"{name.capitalize()}: {text}.")
        return "\n".join([*lines, *self._template_lines()])

    def _template_lines(self) -> list[str]:
        heart = self.transfer.heart
        return ["The heart is a template."] if heart is not None and heart.is_template else []

    @property
    def residual(self) -> float:
        """The relative error with which the potentials give back the usable leads."""
        recorded = samples_of(self.signals)
        potentials = potentials_of(self)
        leads = np.setdiff1d(np.arange(len(recorded)), list(self.dropped_leads))
        problem = Problem.of(self.transfer, recorded, leads)
        missed = 0.0
        for block in sample_blocks(problem.samples, max(len(recorded), len(potentials))):
            misfit = recorded[:, block] - self.transfer.matrix @ potentials[:, block]
            missed += (problem.prepared(misfit) ** 2).sum()
        return float(np.sqrt(missed) / np.linalg.norm(problem.components))

    @property
    def heart_signals(self) -> Signals:
        """The potentials, with the recording's sample rate, voltage unit and common fiducials.

        Long ones stay unread, as the signals of a long file do.
        """
        return self._as_signals(potentials_of(self))

    def _as_signals(self, values: Samples) -> Signals:
        common_marks = {name: at for name, at in self.signals.fiducials.items() if np.size(at) == 1}
        return signals_of(
            values,
            sample_rate=self.signals.sample_rate,
            unit=self.signals.voltage_unit,
            fiducials=common_marks,
            name="transmembrane voltages" if self.is_transmembrane else "heart potentials",
        )

    @property
    def standard_deviation(self) -> Floats | None:
        """The expected RMS error of each vertex over the recording, (heart vertices,).

        It is in the unit of `potentials`, and None if the method has no model of its error.
        """
        if (variance := variance_of(self)) is None:
            return None
        in_space, in_time = variance
        total = sum(block.sum(axis=1) for block in blocks_of(in_time, "Averaging the variance"))
        return np.sqrt(in_space @ (total / in_time.shape[1]))

    def interval(self, level: float = 0.9) -> tuple[Floats, Floats]:
        """Bound the potentials, taking their error as Gaussian.

        Args:
            level: How often the bounds are meant to hold the truth, between 0 and 1.

        Returns:
            The lower and the upper bound, each with the shape and unit of `potentials`.
        """
        if variance_of(self) is None:
            raise OptionError(
                f"The method {self.method} has no model of its error. For intervals, reconstruct "
                "with the method adaptive or covariance."
            )
        if not 0 < level < 1:
            raise OptionError(f"The level must lie between 0 and 1, not {level}.")
        require_memory(
            4 * self.shape[0] * self.shape[1], "The interval", "Take a part with `crop`."
        )
        assert self.variance_factors is not None
        in_space, in_time = self.variance_factors
        deviations = ndtri((1 + level) / 2)
        margin = deviations * np.sqrt(in_space @ in_time)
        return self.potentials - margin, self.potentials + margin

    def activation_times(self, **options: Unpack[TimingOptions]) -> Floats:
        """Find when the wavefront passes each vertex.

        A potential falls then, and a transmembrane voltage rises. Times that span only a few ms
        give a warning, which joins the `warnings`.

        Args:
            **options: Those of `pericard.analysis.activation_times`, such as `window` in ms.

        Returns:
            (heart vertices,), in ms from the first sample.
        """
        times = self._timed(activation_times, options)
        for doubt in doubts_about_times(times, self.signals.name):
            warn(doubt, PericardWarning, stacklevel=2)
            if doubt not in self.warnings:  # the times are found only when they are asked for
                object.__setattr__(self, "warnings", (*self.warnings, doubt))
        return times

    def recovery_times(self, **options: Unpack[TimingOptions]) -> Floats:
        """Find when each vertex recovers, in the T wave.

        A potential rises then, and a transmembrane voltage falls.

        Args:
            **options: Those of `pericard.analysis.recovery_times`, such as `window` in ms.

        Returns:
            (heart vertices,), in ms from the first sample.
        """
        return self._timed(recovery_times, options)

    def earliest_site(self, **options: Unpack[TimingOptions]) -> int:
        """Find where activation starts, among the vertices that are not `unseen`.

        Args:
            **options: Those of `activation_times`.

        Returns:
            The number of that heart vertex, from 0.
        """
        times = self.activation_times(**options).copy()
        times[self.unseen] = times.max()
        site = earliest_site(times, self.transfer.heart)
        if site in self.unseen:  # the smoothed times tie, as they do if all are the same
            times[self.unseen] = np.inf
            return earliest_site(times)
        return site

    def _timed(self, find_times: Callable[..., Floats], options: TimingOptions) -> Floats:
        # On the working mesh, which may be far smaller than the user's.
        transfer = self.transfer
        values = mapped(transfer.to_working, potentials_of(self))
        # An upstroke rises where an electrogram falls, and the reverse holds for recovery.
        if self.is_transmembrane:
            values = mapped(np.negative, values)
        potentials = self._as_signals(values)
        heart = transfer.mesh.surface if transfer.mesh else None
        return transfer.to_original(find_times(potentials, heart=heart, **options))


def coordinates_of(solution: Solution, point: Floats) -> str:
    """A point on its heart, with the unit and the frame if known: "(70.7, 3.4, 9.0) mm in RAS"."""
    transfer = solution.transfer
    assert transfer.heart is not None
    frame = transfer.heart.frame or (transfer.torso and transfer.torso.frame)
    words = (
        located(point, within=transfer.heart.size),
        transfer.unit,
        f"in {frame}" if frame else "",
        "on a template heart" if transfer.heart.is_template else "",
    )
    return " ".join(filter(None, words))


def potentials_of(solution: Solution) -> Samples:
    """Its `potentials`, or the excerpt that stands in for them."""
    return cast("Samples", vars(solution)["potentials"])


def variance_of(solution: Solution) -> tuple[Floats, Samples] | None:
    """Its `variance_factors`, of which the second may still be an excerpt."""
    return cast("tuple[Floats, Samples] | None", vars(solution)["variance_factors"])


_Solution = TypeVar("_Solution", bound=Solution)


def changed(solution: _Solution, **fields: object) -> _Solution:
    """As `dataclasses.replace`, which would read the potentials in order to copy them."""
    other = copy(solution)
    vars(other).update(fields)
    return other


class _ReadOnUse:
    """A field that may be given an excerpt, alone or in a tuple, and gives an array for it."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __set__(self, solution: Solution, value: object) -> None:
        vars(solution)[self._name] = value

    def __get__(self, solution: Solution | None, owner: type | None = None) -> object:
        if solution is None:
            return self
        held = vars(solution)[self._name]
        held = tuple(map(self._read, held)) if isinstance(held, tuple) else self._read(held)
        vars(solution)[self._name] = held
        return held

    @staticmethod
    def _read(held: object) -> object:
        return held.read("The whole result", _TAKE_A_PART) if isinstance(held, Excerpt) else held


# Set only now, or the dataclass would take them for default values.
for _name in ("potentials", "variance_factors"):
    setattr(Solution, _name, _ReadOnUse(_name))
