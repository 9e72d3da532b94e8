"""A multi-channel recording."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import Floats, as_floats, frozen, positive
from pericard.errors import SignalError

logger = logging.getLogger(__name__)

ASSUMED_SAMPLE_RATE = 1000.0


@dataclass(frozen=True, eq=False, repr=False)
class Signals:
    """Potentials over time, with what the file said about them.

    Attributes:
        values: (channels, samples). A flat array is one sample of every channel.
        sample_rate: In Hz, if known.
        unit: The voltage unit, if known. It is carried along and never converted.
        labels: A name for each channel, or None.
        bad_leads: Channels flagged as unusable, counted from 0.
        fiducials: Marked instants by name, in samples from 0: one value, or one for each channel.
        name: What messages call these signals, such as their file name.
    """

    values: Floats
    _: KW_ONLY
    sample_rate: float | None = None
    unit: str | None = None
    labels: Sequence[str] | None = None
    bad_leads: Sequence[int] = ()
    fiducials: Mapping[str, Floats] = field(default_factory=dict)
    name: str = "signals"

    def __post_init__(self) -> None:
        values = as_floats(self.values, self.name, SignalError)
        if values.ndim not in (1, 2) or not values.size:
            raise SignalError(f"{self.name}: expected channels by samples, not {values.shape}.")
        values = values[:, None] if values.ndim == 1 else values.view()
        object.__setattr__(self, "values", frozen(values))
        if self.sample_rate is not None:
            object.__setattr__(self, "sample_rate", positive(self.sample_rate, "The sample rate"))
        if self.labels is not None:
            object.__setattr__(self, "labels", tuple(map(str, self.labels)))
            if len(self.labels) != len(values):
                raise SignalError(
                    f"{self.name}: {len(self.labels)} labels for {len(values)} channels."
                )
        bad = sorted({self.channel(lead) for lead in self.bad_leads})
        object.__setattr__(self, "bad_leads", tuple(bad))

    def __repr__(self) -> str:
        return "Signals({!r}, {} channels, {} samples)".format(self.name, *self.values.shape)

    def channel(self, lead: int | str) -> int:
        """The row of a channel that is given by its label or by its number from 0."""
        if isinstance(lead, str) and self.labels and lead in self.labels:
            return self.labels.index(lead)
        is_number = isinstance(lead, int | np.integer) and not isinstance(lead, bool)
        if is_number and 0 <= int(lead) < len(self.values):
            return int(lead)
        raise SignalError(
            f"{self.name} has no channel {lead!r}. Give a label, or a number from 0 to "
            f"{len(self.values) - 1}."
        )

    def fitted_to(self, count: int, what: str) -> "Signals":
        """These signals, once it is certain that they have a channel for each of `count` things."""
        channels, samples = self.values.shape
        if channels != count:
            remedy = "Transpose it" if samples == count else "Give one row for each"
            raise SignalError(
                f"{self.name} has {channels} channels of {samples} samples, but there are "
                f"{count} {what}. {remedy}."
            )
        return self


def as_signals(
    signals: Signals | ArrayLike, *, name: str = "signals", sample_rate: float | None = None
) -> Signals:
    """Wrap a plain array; a given `sample_rate` replaces the recording's own."""
    if not isinstance(signals, Signals):
        return Signals(as_floats(signals, name, SignalError), name=name, sample_rate=sample_rate)
    return signals if sample_rate is None else replace(signals, sample_rate=sample_rate)


def known_rate(sample_rate: float | None) -> float:
    """The sample rate in Hz; an unknown one is assumed, and that is logged."""
    if sample_rate is None:
        logger.warning("No sample rate is known, so %g Hz is assumed.", ASSUMED_SAMPLE_RATE)
        return ASSUMED_SAMPLE_RATE
    return positive(sample_rate, "The sample rate")
