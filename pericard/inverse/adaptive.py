"""The default: a minimum-variance estimator that learns its covariances from the recording.

`evidence` has the model. Its prior is smooth on the mesh and the same everywhere. When the
recording says otherwise, there are two explanations: the heart is not where the mesh has it, or
it is more active in some regions than in others. They call for opposite corrections, so both are
fitted and the evidence decides.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pericard._arrays import Floats
from pericard.bem.displacement import Displacement
from pericard.errors import PericardWarning
from pericard.geometry import Surface
from pericard.geometry.operators import harmonics
from pericard.inverse.evidence import Family, Fit, fit_family, fit_model
from pericard.inverse.problem import Estimate, Problem
from pericard.signals.components import left_singular, map_samples, noise_edge

_SMOOTHNESS = 1.75  # the prior's variance falls as this power of the Laplacian's eigenvalue
_SHIFT = 0.15  # prior deviation of the heart's position along each axis, in heart radii
# What is found is the centre of the activity, and a well-placed heart has that off centre too.
_SHIFT_SHARE = 0.55
_UNEVENNESS = 0.05  # prior deviation of the log amplitude in each of the smoothest harmonics
_UNEVEN_HARMONICS = 15
# A few components look uneven by chance, so unevenness has to win by this much in -2 log evidence.
_UNEVEN_HANDICAP = 10.0
_MOST_PATTERNS = 256  # more are never observable, and would only cost time


def adaptive(problem: Problem, *, correct_position: bool = True) -> Estimate:
    """Learn the prior, the model error and the noise, and apply the Wiener filter."""
    heart = problem.heart
    if heart is None:
        root = np.eye(problem.matrix.shape[1])
    else:
        root, smoothest = smooth_prior_root(heart)
    whitened = problem.matrix @ root
    basis = _lead_basis(problem, whitened)
    model = _Model(basis, root, basis.T @ whitened, _noise(problem, whitened), {"prior": "uniform"})
    components = basis.T @ model.components(problem)
    plain = model.fit(components)
    if heart is None:
        return model.estimate(problem, plain)

    candidates = [(plain.cost, model, plain)]
    fields = _UNEVENNESS * smoothest
    candidates.append(_uneven(model, basis.T @ problem.matrix, fields, plain, components))
    skin = problem.transfer.lead_positions
    if skin is not None and problem.transfer.keeps_constants:
        correct = correct_position and _has_whole_beat(problem)
        candidates.append(_moved(model, heart, skin, correct, plain, components))
    _, model, fit = min(candidates, key=lambda candidate: candidate[0])
    return model.estimate(problem, fit)


def smooth_prior_root(heart: Surface) -> tuple[Floats, Floats]:
    """The prior's root, (n, n), whose first column is constant; and the smoothest harmonics."""
    eigenvalues, modes = harmonics(heart)
    # Harmonics of equal smoothness come in no particular order, so none is taken without the rest.
    count = np.searchsorted(eigenvalues, eigenvalues[: _UNEVEN_HARMONICS + 1].max() * (1 + 1e-6))
    # A constant is as likely as the smoothest pattern; only foreign transfers can see it.
    return modes * np.maximum(eigenvalues, eigenvalues[1]) ** (-_SMOOTHNESS / 2), modes[:, 1:count]


@dataclass(frozen=True, eq=False)
class _Model:
    """A prior root F, (vertices, r), and the transfer A F in a `basis`, (p, m), of the leads."""

    basis: Floats
    root: Floats
    whitened: Floats
    noise: float
    choices: dict[str, Any]
    misplacement: float = 0.0

    def fit(self, components: Floats, errors: Floats | None = None) -> Fit:
        return fit_model(
            self.whitened, components, self.noise, errors=errors, misplacement=self.misplacement
        )

    def components(self, problem: Problem) -> Floats:
        """The principal components above the noise, (p, k); at least one."""
        singular = np.linalg.norm(problem.components, axis=0)
        above = singular > noise_edge(self.noise, problem.freedom, problem.samples)
        return problem.components[:, : max(above.sum(), 1)]

    def estimate(self, problem: Problem, fit: Fit) -> Estimate:
        """The Wiener filter for each component, and the variance that it leaves."""
        components = self.components(problem)
        power = (components**2).sum(axis=0)
        if power[0] <= noise_edge(self.noise, problem.freedom, problem.samples) ** 2:
            message = "The recording cannot be told from noise, so the potentials mean little."
            warnings.warn(message, PericardWarning, stacklevel=2)
        courses = (components / power).T  # gives each component's time course, with norm 1
        signal_share = np.maximum(1 - problem.samples * self.noise**2 / power, 0)  # (9-28)

        root = problem.referred(self.root) / fit.scale
        coupling = root @ (fit.whitened.T @ fit.patterns)
        weights = fit.strengths / fit.variances
        operator = (coupling @ (weights * fit.data) * signal_share) @ courses
        left = np.maximum((root**2).sum(axis=1)[:, None] - coupling**2 @ weights, 0) * fit.strengths
        activity = map_samples(
            lambda block: (courses @ problem.prepared(block)) ** 2, problem.signals, len(power)
        )

        def adapt(other: Problem) -> Estimate:
            return self.estimate(other, self.fit(self.basis.T @ self.components(other), fit.errors))

        error = np.sqrt(fit.errors @ [len(fit.gains), (fit.gains**0.25).sum()] / fit.gains.sum())
        parameters = {"components": len(power), "noise": self.noise, "model_error": float(error)}
        return Estimate(operator, parameters | self.choices, (left, activity), adapt)


def _uneven(
    model: _Model, matrix: Floats, fields: Floats, plain: Fit, components: Floats
) -> tuple[float, _Model, Fit]:
    """Let the prior's log amplitude be a combination of `fields`, (vertices, j)."""

    def slopes(weights: Floats, right: Floats) -> list[Floats]:
        weighted, spread = matrix * np.exp(fields @ weights), model.root @ right
        return [(weighted * field) @ spread for field in fields.T]

    family = Family(fields.shape[1], lambda w: (matrix * np.exp(fields @ w)) @ model.root, slopes)
    weights, fit, cost = fit_family(family, plain, components, model.noise)
    amplitude = np.exp(fields @ weights)
    choices = {"prior": "uneven", "amplitude_range": float(amplitude.max() / amplitude.min())}
    root = amplitude[:, None] * model.root
    uneven = replace(model, root=root, whitened=matrix @ root, choices=choices)
    return cost + _UNEVEN_HANDICAP, uneven, fit


def _moved(
    model: _Model, heart: Surface, skin: Floats, correct: bool, plain: Fit, components: Floats
) -> tuple[float, _Model, Fit]:
    """Let the heart be displaced from its mesh. What is not corrected counts as model error."""
    displacement = Displacement(heart, model.root, model.whitened, skin)
    length = _SHIFT * heart.size / 2

    def whitened(shift: Floats) -> Floats:
        return displacement.readings(length * shift)

    # The slopes at the start serve throughout: each step is checked against the true likelihood.
    slopes = [(whitened(step) - model.whitened) / 1e-3 for step in 1e-3 * np.eye(3)]
    family = Family(3, whitened, lambda _, right: [slope @ right for slope in slopes])
    shift, _, cost = fit_family(family, plain, components, model.noise)
    radii = _SHIFT * float(np.linalg.norm(shift))
    moved = replace(model, misplacement=_SHIFT_SHARE * radii)
    if correct:
        moved = replace(
            model,
            whitened=whitened(_SHIFT_SHARE * shift),
            choices=model.choices | {"heart_shift": (_SHIFT_SHARE * length * shift).tolist()},
            misplacement=(1 - _SHIFT_SHARE) * radii,
        )
    return cost, moved, moved.fit(components)


def _has_whole_beat(problem: Problem) -> bool:
    """Whether the recording is quiet before and after its peak. In part of a beat only part of
    the heart is active, and that would look like a displacement."""
    first = problem.components[:, :8].T
    first = first / np.linalg.norm(first, axis=1, keepdims=True).clip(1e-300)
    size = np.linalg.norm(
        map_samples(lambda b: first @ problem.prepared(b), problem.signals, len(first)), axis=0
    )
    quiet = np.flatnonzero(size < 0.35 * size.max())
    return bool(quiet.size) and bool((size[quiet[0] : quiet[-1]] > 0.8 * size.max()).any())


def _lead_basis(problem: Problem, whitened: Floats) -> Floats:
    if problem.freedom <= _MOST_PATTERNS:
        return np.linalg.qr(problem.reference[:, None], mode="complete")[0][:, -problem.freedom :]
    return _strong_patterns(whitened)[:, :_MOST_PATTERNS]


def _strong_patterns(whitened: Floats) -> Floats:
    left, singular = left_singular(whitened)
    return left[:, singular > 1e-6 * singular[0]]


def _noise(problem: Problem, whitened: Floats) -> float:
    """The amplifier noise. What the weak components hold and what the weak patterns hold are
    both upper bounds, and with few samples or few leads one of them is far too high."""
    strong = _strong_patterns(whitened)[:, : 3 * problem.freedom // 4]
    count = strong.shape[1]
    rest = problem.components - strong @ (strong.T @ problem.components)
    in_weak_patterns = np.linalg.norm(rest) / np.sqrt((problem.freedom - count) * problem.samples)
    least = 1e-4 * np.linalg.norm(problem.components) / np.sqrt(problem.freedom * problem.samples)
    return float(max(min(problem.noise_floor()[1], in_weak_patterns), least))
