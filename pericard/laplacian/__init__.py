"""The surface Laplacian: stencils, ring and disc electrodes, and the depth of a source."""

from pericard.laplacian.body import disc_electrodes, laplacian_map, ring_electrodes
from pericard.laplacian.depth import DepthEstimate, NineDiscs
from pericard.laplacian.plane import (
    dipole_laplacian,
    dipole_potential,
    maximum_error,
    relative_error,
)
from pericard.laplacian.rings import RingDesign, recommend_rings, ring_weights
from pericard.laplacian.stencils import compact_nine_point, five_point, multipoint, nine_point

__all__ = [
    "DepthEstimate",
    "NineDiscs",
    "RingDesign",
    "compact_nine_point",
    "dipole_laplacian",
    "dipole_potential",
    "disc_electrodes",
    "five_point",
    "laplacian_map",
    "maximum_error",
    "multipoint",
    "nine_point",
    "recommend_rings",
    "relative_error",
    "ring_electrodes",
    "ring_weights",
]
