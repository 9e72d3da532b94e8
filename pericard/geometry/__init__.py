"""Surfaces, their checks, grids, electrodes and mesh operators."""

from pericard.geometry.anatomy import Compartment
from pericard.geometry.checks import Fault, find_faults
from pericard.geometry.electrodes import Electrodes, VertexElectrodes
from pericard.geometry.grids import octahedron_sphere, radial_torso
from pericard.geometry.phantom import (
    phantom_electrodes,
    phantom_heart,
    phantom_lungs,
    phantom_torso,
    thesis_like_torso,
)
from pericard.geometry.repairs import Repaired, repair
from pericard.geometry.surface import Surface

__all__ = [
    "Compartment",
    "Electrodes",
    "Fault",
    "Repaired",
    "Surface",
    "VertexElectrodes",
    "find_faults",
    "octahedron_sphere",
    "phantom_electrodes",
    "phantom_heart",
    "phantom_lungs",
    "phantom_torso",
    "radial_torso",
    "repair",
    "thesis_like_torso",
]
