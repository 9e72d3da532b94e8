"""The patient frames of medical images, named by where x, y and z point.

RAS is right, anterior, superior, as in NIfTI. LPS is left, posterior, superior, as in DICOM. They
differ by half a turn about z.
"""

import logging

import numpy as np

from pericard._arrays import Floats, one_of

logger = logging.getLogger(__name__)

FRAMES = ("RAS", "LPS")
_HALF_TURN = np.array([-1.0, -1.0, 1.0])


def checked_frame(frame: str | None) -> str | None:
    """The name of a frame in capitals, or None for none."""
    return None if frame is None else one_of(str(frame).upper(), FRAMES, "frame")


def note_lone_ras(name: str, declared: str | None, of_meshes: str | None) -> None:
    """Point out electrodes in RAS that meet meshes of no known frame, which are often in LPS."""
    if declared == "RAS" and of_meshes is None:
        logger.warning(
            "%s is in RAS coordinates, half a turn from the LPS in which 3D Slicer saves models. "
            "The meshes declare no frame, so they must be in RAS too.",
            name,
        )


def to_frame(points: Floats, declared: str | None, wanted: str | None) -> Floats:
    """Points, (n, 3), in the wanted frame. They stay as they are unless both frames are known."""
    if declared is None or wanted is None or checked_frame(declared) == checked_frame(wanted):
        return points
    return points * _HALF_TURN
