"""The data of a located beat, and what can be read from them."""

from dataclasses import dataclass, field
from typing import Unpack

import numpy as np

from pericard._arrays import Floats, Indices, located
from pericard.errors import OptionError, SignalError
from pericard.geometry import Surface
from pericard.geometry.units import HEART_SIZE, infer_unit, metres_per
from pericard.inverse.muscle.findings import Findings
from pericard.inverse.solution import Solution, TimingOptions, coordinates_of

_CLOSE_CALL = 4.0  # in twice the log odds: about seven to one


@dataclass(frozen=True, eq=False, repr=False)
class MuscleSolution(Solution):
    """A solution whose `potentials` and `transfer` are those of the fitted action potentials.

    Attributes:
        findings: The times, the origin and the fit. The main ones are attributes of their own too.
    """

    findings: Findings = field(kw_only=True)

    def __repr__(self) -> str:
        kind = "focal" if self.is_focal else "not focal"
        return f"Location({kind}, {self.segment}, at {located(self.origin, self.heart.size)})"

    @property
    def heart(self) -> Surface:
        """The user's mesh of the heart."""
        assert self.transfer.heart is not None
        return self.transfer.heart

    @property
    def times(self) -> Floats:
        """When each vertex activates, (heart vertices,), in ms from the first sample."""
        return self.findings.times

    @property
    def origin(self) -> Floats:
        """Where the beat starts, (3,), in the mesh's coordinates. If it is not focal: first."""
        return self.findings.origin

    @property
    def probability(self) -> Floats:
        """That the beat starts at each vertex, (heart vertices,). It sums to 1."""
        return self.findings.probability

    @property
    def segment(self) -> str:
        """The origin's place in words, such as "LV mid inferolateral, endocardial"."""
        return self.findings.segment

    @property
    def is_focal(self) -> bool:
        """Whether the beat spreads from one place, and not from several as a normal beat does."""
        return self.findings.is_focal

    @property
    def residual(self) -> float:
        """The relative error with which the fit gives back the QRS complex of the usable leads."""
        return float(np.sqrt(max(1 - self.findings.correlation**2, 0)))

    def region(self, level: float = 0.9) -> Indices:
        """Find the smallest part of the heart that holds the origin with some probability.

        Args:
            level: That probability, between 0 and 1.

        Returns:
            The numbers of its vertices, from 0, with the likeliest for its area first.
        """
        if not 0 < level < 1:
            raise OptionError(f"The level must lie between 0 and 1, not {level}.")
        areas = self.heart.vertex_areas
        density = np.divide(self.probability, areas, out=np.zeros(len(areas)), where=areas > 0)
        order = np.argsort(-density, kind="stable")
        return order[: 1 + np.searchsorted(np.cumsum(self.probability[order]), level)]

    def region_area(self, level: float = 0.9) -> float:
        """Measure the `region`.

        Args:
            level: The probability that it holds.

        Returns:
            Its area in cm², over both faces of the wall.
        """
        centimetres = 100 * metres_per(self.transfer.unit or infer_unit(self.heart, HEART_SIZE))
        return float(self.heart.vertex_areas[self.region(level)].sum() * centimetres**2)

    def activation_times(self, **options: Unpack[TimingOptions]) -> Floats:
        """Get the `times`, as from any other result.

        Args:
            **options: None apply, since the times were fitted and not read from potentials.

        Returns:
            (heart vertices,), in ms from the first sample.
        """
        _refuse(options)
        return self.times

    def recovery_times(self, **options: Unpack[TimingOptions]) -> Floats:
        """Get the times that were fitted to the T wave.

        Args:
            **options: None apply, since the times were fitted and not read from potentials.

        Returns:
            (heart vertices,), in ms from the first sample.
        """
        _refuse(options)
        if self.findings.recovery is None:
            raise SignalError(
                f"{self.signals.name} holds no whole T wave, so it has no recovery times. Give a "
                "recording that goes on until the T wave has ended."
            )
        return self.findings.recovery

    def earliest_site(self, **options: Unpack[TimingOptions]) -> int:
        """Get the vertex nearest to the `origin`.

        Args:
            **options: None apply, since the times were fitted and not read from potentials.

        Returns:
            Its number, from 0.
        """
        _refuse(options)
        return self.findings.vertex

    def summary(self) -> str:
        """Say where the beat starts, and how sure that is.

        Returns:
            A few lines: the origin, its region, the times and the fit.
        """
        found = self.findings
        place = f"{found.segment}, at {coordinates_of(self, found.origin)}"
        vertex = f"near vertex {found.vertex} (counted from 0)"
        if found.is_focal:
            lines = [f"Origin: {place}.", f"The beat is focal: it starts at one place, {vertex}."]
        else:
            lines = [
                "The beat is not focal: it starts at several places, as a normal beat does.",
                f"Earliest of them, and far from certain: {place}, {vertex}.",
            ]
        lines += [
            f"The region that holds it with 90 % probability covers {self.region_area():.0f} cm².",
            f"Activation lasts from {found.times.min():.0f} to {found.times.max():.0f} ms.",
        ]
        if (recovery := found.recovery) is not None:
            lines.append(f"Recovery lasts from {recovery.min():.0f} to {recovery.max():.0f} ms.")
        leads = len(self.signals.values)
        lines.append(
            f"Fit: a correlation of {found.correlation:.2f} with the QRS complex, on "
            f"{leads - len(self.dropped_leads)} of {leads} leads."
        )
        if abs(found.focal_evidence) < _CLOSE_CALL:
            lines.append("One focus and several fit almost equally well, so either may be true.")
        return "\n".join([*lines, *self._template_lines()])


def _refuse(options: TimingOptions) -> None:
    if given := [name for name, value in options.items() if value is not None]:
        raise OptionError(
            f"The times of a located beat are fitted, so {given[0]} does not apply to them. To fit "
            "another part of the recording, give `window` to locate."
        )
