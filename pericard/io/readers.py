"""Surfaces, electrodes and signals from files."""

from pathlib import Path

import numpy as np

from pericard._arrays import Floats
from pericard.geometry import Electrodes, Surface
from pericard.io.files import PathLike, reading
from pericard.signals import Signals


def read_surface(path: PathLike) -> Surface:
    """Read a triangle mesh, keeping its vertex order."""
    with reading(path) as file:
        if file.suffix.lower() in (".vtk", ".vtp"):
            import pyvista

            data = pyvista.read(file).extract_surface(algorithm=None).triangulate()
            return Surface(data.points, data.regular_faces, name=str(file))
        import meshio

        mesh = meshio.read(file)
        return Surface(mesh.points, mesh.cells_dict["triangle"], name=str(file))


def read_electrodes(path: PathLike) -> Electrodes:
    """Read rows of x, y, z from CSV or NPY."""
    with reading(path) as file:
        return Electrodes(_read_array(file), name=str(file))


def read_signals(path: PathLike) -> Signals:
    """Read channels by samples from CSV or NPY."""
    with reading(path) as file:
        return Signals(_read_array(file), name=str(file))


def _read_array(file: Path) -> Floats:
    if file.suffix.lower() == ".npy":
        return np.load(file, allow_pickle=False)
    lines = file.read_text(encoding="utf-8-sig").splitlines()
    return np.loadtxt(lines[lines[0].lower().startswith("x") :], delimiter=",", ndmin=2)
