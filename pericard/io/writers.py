"""Surfaces, electrodes and signals to files."""

import numpy as np

from pericard._arrays import Floats, one_of
from pericard.geometry import Electrodes, Surface
from pericard.io.files import PathLike, writing


def write_surface(path: PathLike, surface: Surface) -> None:
    """Write a mesh in the format of the extension."""
    import meshio

    with writing(path) as file:
        meshio.write_points_cells(
            file, surface.vertices, [("triangle", surface.triangles.astype(np.int32))]
        )


def write_electrodes(path: PathLike, electrodes: Electrodes) -> None:
    """Write rows of x, y, z as CSV."""
    with writing(path) as file:
        np.savetxt(file, electrodes.positions, delimiter=",", header="x,y,z", comments="")


def write_signals(path: PathLike, values: Floats) -> None:
    """Write channels by samples as NPY or CSV."""
    with writing(path) as file:
        if one_of(file.suffix, (".npy", ".csv"), "output format") == ".npy":
            np.save(file, values)
        else:
            np.savetxt(file, values, delimiter=",")
