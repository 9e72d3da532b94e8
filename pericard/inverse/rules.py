"""Rules that choose Tikhonov's lambda. It enters squared: |A X - Y|^2 + lambda^2 |L X|^2."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pericard._arrays import Floats
from pericard.errors import PericardWarning
from pericard.inverse.decomposition import Decomposition


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The data in the patterns of a decomposition. Methods map (g,) lambdas to (g,) values.

    Attributes:
        singular: d, (r,).
        power: (r,) the squared projections on each pattern, summed over samples.
        unexplained: The squared norm of the data outside all patterns.
        freedom: The number of independent leads.
        samples: The number of samples.
    """

    singular: Floats
    power: Floats
    unexplained: float
    freedom: int
    samples: int

    @classmethod
    def of(cls, parts: Decomposition, data: Floats, freedom: int, samples: int) -> "Spectrum":
        """Project centred data or their components, (leads, k)."""
        inside = parts.left.T @ data
        outside = float(((data - parts.left @ inside) ** 2).sum())
        return cls(parts.singular, (inside**2).sum(axis=1), outside, freedom, samples)

    def candidates(self) -> Floats:
        """Lambdas at equal ratios over the singular values, down to 1e-7 of the largest."""
        largest = self.singular[0]
        return np.geomspace(np.clip(self.singular[-1], 1e-7 * largest, largest / 100), largest, 400)

    def filters(self, lambdas: Floats) -> Floats:
        """Filter factors, (g, r)."""
        return self.singular**2 / (self.singular**2 + lambdas[:, None] ** 2)

    def residual(self, lambdas: Floats) -> Floats:
        """|A X - Y|^2."""
        return (1 - self.filters(lambdas)) ** 2 @ self.power + self.unexplained

    def penalty(self, lambdas: Floats) -> Floats:
        """|L X|^2."""
        return (self.filters(lambdas) / self.singular) ** 2 @ self.power

    def penalty_slope(self, lambdas: Floats) -> Floats:
        """The derivative of `penalty` with respect to lambda^2."""
        return -2 * self.filters(lambdas) ** 3 / self.singular**4 @ self.power


def l_curve(spectrum: Spectrum, lambdas: Floats) -> Floats:
    """Minus the curvature of log penalty against log residual."""
    mu = lambdas**2
    rho, eta = spectrum.residual(lambdas), spectrum.penalty(lambdas)
    steepness = rho / (mu * eta)
    turning = -eta / (mu * spectrum.penalty_slope(lambdas)) - 1 - 1 / steepness
    return -turning * steepness**2 / (1 + steepness**2) ** 1.5


RULES: dict[str, Callable[[Spectrum, Floats], Floats]] = {"l-curve": l_curve}


def choose(spectrum: Spectrum, rule: str) -> tuple[float, bool]:
    """The lambda that minimises the rule, and whether that minimum lies inside the range."""
    lambdas = spectrum.candidates()
    cost = RULES[rule](spectrum, lambdas)
    best = int(np.argmin(cost))
    if best in (0, len(lambdas) - 1):
        warnings.warn(
            f"The {rule} rule found no optimum between lambda {lambdas[0]:.3g} and "
            f"{lambdas[-1]:.3g}, so {lambdas[best]:.3g} is used. Try another rule.",
            PericardWarning,
            stacklevel=2,
        )
        return float(lambdas[best]), False
    before, at, after = cost[best - 1 : best + 2]
    step = (before - after) / (2 * (before - 2 * at + after))  # the vertex of a parabola
    return float(lambdas[best] * (lambdas[1] / lambdas[0]) ** step), True
