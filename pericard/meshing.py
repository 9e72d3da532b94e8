"""From a segmented scan to the surfaces that the solver needs."""

from collections.abc import Mapping, Sequence

from pericard._arrays import listed, whole
from pericard.errors import OptionError
from pericard.geometry import Surface
from pericard.io.files import PathLike
from pericard.io.formats.images import read_scan

_FEWEST_VERTICES = 50


def mesh_scan(
    path: PathLike,
    surfaces: Mapping[str, int | str | Sequence[int | str]],
    *,
    vertices: Mapping[str, int] | None = None,
) -> dict[str, Surface]:
    """Make closed, smooth and even meshes from a segmentation.

    Each keeps the volume of its voxels, and none crosses itself or another. Islands are left out,
    voids filled, cuts by the field of view capped, and the holes that thick slices leave in thin
    walls closed.

    Args:
        path: A NIfTI or NRRD label map, or a folder with one such mask for each structure.
        surfaces: The labels of each surface, as in `{"torso": [1, 2], "heart": 2}`. A label is a
            number, a segment's name, a mask's file name without its ending, or a pattern such as
            "lung_*". The surface called "torso" must hold the others, and the one called "heart"
            is searched for ventricles.
        vertices: How many vertices some of the surfaces get. By default a torso gets 2,000, a
            lung about 900, and ventricles 2,000 to 3,000.

    Returns:
        The surfaces by name, in mm in the scan's world coordinates, whose `frame` they declare.
        Labels with several large parts, such as both lungs, give NAME_1, NAME_2 and so on, largest
        first.
    """
    if not isinstance(surfaces, Mapping) or not surfaces:
        raise OptionError('Give the labels of each surface, as in {"torso": [1, 2], "heart": 2}.')
    counts = {
        name: whole(count, f"The number of vertices of {name}", _FEWEST_VERTICES)
        for name, count in (vertices or {}).items()
    }
    if unknown := [name for name in counts if name not in surfaces]:
        raise OptionError(
            f"Vertices are given for {listed(unknown)}, but the surfaces are {listed(surfaces)}."
        )
    scan = read_scan(path)
    regions = {name: scan.region(choice) for name, choice in surfaces.items()}

    from pericard.geometry.anatomy.scans.surfaces import mesh_regions  # refusals need no VTK

    return mesh_regions(regions, counts)
