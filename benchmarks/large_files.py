"""Scan-sized meshes, the estimate of their error, and how reading grows with a file's size."""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from common import data_folder, isolated, misfit, one_lu, subdivided, table, timed
from transfer import DIPOLES

import pericard as pc
from pericard.sources.closed_forms import dipole_in_sphere


def scan_sized_spheres():
    """Seconds from the surfaces to the transfer, its errors, and the estimate of them."""
    torso = pc.geometry.octahedron_sphere(224)
    heart = pc.geometry.octahedron_sphere(100, 0.5, centre=(0.45, 0, 0))
    electrodes = np.random.default_rng(0).normal(size=(200, 3))
    electrodes /= np.linalg.norm(electrodes, axis=1, keepdims=True)
    start = time.perf_counter()
    transfer = pc.Conductor(torso, heart).transfer(electrodes)
    seconds = time.perf_counter() - start
    errors = [
        misfit(
            transfer.forward(dipole_in_sphere(heart.vertices, *dipole)),
            dipole_in_sphere(electrodes, *dipole),
        )
        for dipole in DIPOLES
    ]
    return seconds, [*errors, transfer.settings.estimated_error]


def spheres(runs=7):
    """Single runs differ by half, so each has an LU of its own, and their spread is given."""
    costs = []
    for _ in range(runs):
        _, peak, (seconds, errors) = isolated(scan_sized_spheres)
        costs.append((seconds, seconds / one_lu(), peak / 1e6))
    times, lus, peaks = np.transpose(costs)
    spread = f"{np.median(lus):.2f} ({lus.min():.2f} to {lus.max():.2f})"
    cost = f"{np.median(times):.1f}", spread, f"{peaks.max():.0f}"
    yield *cost, *(f"{error:.3%}" for error in errors)


def human():
    """A subdivided body against its own full solve, for wavefronts 10 mm wide."""
    folder = data_folder() / "ecgsim-human"
    torso, heart = (
        subdivided(subdivided(pc.read_surface(folder / f"{name}.ply")))
        for name in ("torso", "heart")
    )
    electrodes = pc.read_electrodes(folder / "electrodes.csv")
    directions = np.random.default_rng(0).normal(size=(3, 30))
    heights = (heart.vertices - heart.centre) @ (directions / np.linalg.norm(directions, axis=0))
    full = pc.Conductor(torso, heart, accuracy=0).transfer(electrodes)
    fronts = np.tanh(heights / (0.005 / pc.geometry.units.METRES_PER_UNIT[full.unit]))
    for accuracy in (0.004, 0.002, 0.001):
        body = pc.Conductor(torso, heart, accuracy=accuracy)
        transfer = body.transfer(electrodes)
        sizes = " + ".join(str(len(each.vertices)) for each in body.anatomy.surfaces)
        errors = (
            transfer.settings.estimated_error,
            misfit(transfer.forward(fronts), full.forward(fronts)),
        )
        given = f"{len(torso.vertices)} + {len(heart.vertices)}"
        yield f"{accuracy:.1%}", f"{sizes} of {given}", *(f"{error:.3%}" for error in errors)


def cost(read, path):
    seconds, _ = timed(lambda: read(path), 3)
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak])


def growth(folder):
    meshes = [pc.geometry.phantom_torso(divisions) for divisions in (50, 158)]
    signals = [np.random.default_rng(0).normal(size=(192, samples)) for samples in (2000, 20000)]
    for read, write, pair, suffixes in (
        (pc.read_surface, pc.io.write_surface, meshes, (".ply", ".stl", ".obj", ".vtp")),
        (pc.read_signals, pc.io.write_signals, signals, (".csv", ".mat", ".npy")),
    ):
        for suffix in suffixes:
            paths = [folder / f"{size}{suffix}" for size in ("usual", "large")]
            for path, content in zip(paths, pair, strict=True):
                write(path, content)
            usual, large = (cost(read, path) for path in paths)
            yield suffix, f"{usual[0]:.3f}", *(f"{ratio:.1f}" for ratio in large / usual)


if __name__ == "__main__":
    parts = sys.argv[1:] or ["spheres", "files", "human"]
    if "spheres" in parts:
        _, _, (first, _) = isolated(scan_sized_spheres)
        print(f"The first run, which compiles any kernels that are not cached: {first:.1f} s.")
        table(("Seconds", "LUs", "Peak MB", "Error (a)", "Error (b)", "Estimate"), spheres())
    if "files" in parts:
        with tempfile.TemporaryDirectory() as name:
            table(("Format", "Seconds", "Time at ten times the size", "Memory"), growth(Path(name)))
    if "human" in parts:
        table(("Accuracy", "Vertices", "Estimate", "True error"), human())
