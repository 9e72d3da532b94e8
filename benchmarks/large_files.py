"""A scan-sized torso, and how reading grows with the size of a file."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from common import isolated, table, timed

import pericard as pc


def reconstruct(path, max_vertices):
    beat = pc.sources.phantom_beat()
    try:
        conductor = pc.Conductor(pc.read_surface(path), beat.heart, max_vertices=max_vertices)
    except pc.PericardError as error:
        return f"refused: {type(error).__name__}"
    result = pc.reconstruct(conductor.transfer(beat.electrodes), beat.signals)
    scores = pc.compare(result.potentials, beat.heart_potentials, signals=beat.signals)
    return f"relative error {scores.relative_error:.3f}"


def scan(folder):
    pc.io.write_surface(path := folder / "scan.ply", pc.geometry.phantom_torso(224))
    for limit in (4000, None):
        seconds, peak, outcome = isolated(reconstruct, path, limit)
        yield limit, f"{seconds:.1f}", f"{peak / 1e6:.0f}", outcome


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
    with tempfile.TemporaryDirectory() as name:
        table(("max_vertices", "Seconds", "Peak MB", "Torso of 200,706 vertices"), scan(Path(name)))
        table(("Format", "Seconds", "Time at ten times the size", "Memory"), growth(Path(name)))
