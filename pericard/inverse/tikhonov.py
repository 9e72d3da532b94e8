"""Tikhonov regularisation."""

from pericard._arrays import one_of, positive
from pericard.inverse.decomposition import decompose
from pericard.inverse.problem import Estimate, Problem
from pericard.inverse.rules import RULES, Spectrum, choose


def tikhonov(
    problem: Problem,
    *,
    order: int | None = None,
    rule: str = "l-curve",
    regularization: float | None = None,
) -> Estimate:
    """Minimise |A X - Y|^2 + lambda^2 |L X|^2, with one lambda for all samples."""
    order = int(problem.heart is not None) if order is None else order
    parts = decompose(problem, order)
    found = True
    if regularization is None:
        spectrum = Spectrum.of(parts, problem.components, problem.freedom, problem.samples)
        regularization, found = choose(spectrum, one_of(rule, RULES, "rule"))
    else:
        rule, regularization = "fixed", positive(regularization, "regularization")
    return Estimate(
        parts.operator(parts.gains(regularization)),
        {"order": order, "rule": rule, "regularization": regularization, "optimum_found": found},
    )
