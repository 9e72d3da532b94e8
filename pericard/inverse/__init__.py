"""Estimators of heart potentials and sources, observability, activation times and scores."""

from pericard.inverse.activation import activation_times, earliest_site, recovery_times
from pericard.inverse.conductivities import Conductivities, fit_conductivities
from pericard.inverse.dipoles import MovingDipole, fit_dipoles, fit_moving_dipole
from pericard.inverse.layouts import choose_electrodes, compare_layouts
from pericard.inverse.multipoles import MultipoleFit, fit_multipoles
from pericard.inverse.on_off import OnOff, complete_on_off
from pericard.inverse.patterns import Observability, observability
from pericard.inverse.routes import infinite_medium_potentials
from pericard.inverse.scores import Scores, compare

__all__ = [
    "Conductivities",
    "MovingDipole",
    "MultipoleFit",
    "Observability",
    "OnOff",
    "Scores",
    "activation_times",
    "choose_electrodes",
    "compare",
    "compare_layouts",
    "complete_on_off",
    "earliest_site",
    "fit_conductivities",
    "fit_dipoles",
    "fit_moving_dipole",
    "fit_multipoles",
    "infinite_medium_potentials",
    "observability",
    "recovery_times",
]
