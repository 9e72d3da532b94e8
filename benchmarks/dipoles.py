"""Dipoles in one and in three concentric spheres, beside OpenMEEG and MNE-Python.

Each run goes from meshes to potentials at every skin vertex, with each program's default checks.
"""

import mne
import numpy as np
import openmeeg
from common import misfit, table, timed

import pericard as pc
from pericard.geometry import octahedron_sphere
from pericard.sources.closed_forms import dipole_in_layered_spheres

RADIUS = 0.1
AXIS, MOMENT = (
    np.array([0.3, 0.5, 0.81]) / np.linalg.norm([0.3, 0.5, 0.81]),
    np.array([0.6, 0.8, 0]),
)
# Divisions, radii from the inside out, and conductivities.
MODELS = {
    "one layer": (20, [1.0], [0.21]),
    "three layers": (14, [0.7, 0.85, 1.0], [0.6, 0.05, 0.21]),
}


def with_pericard(spheres, conductivities, positions):
    inner = zip(spheres[:-1], conductivities[:-1], strict=True)
    conductor = pc.Conductor(spheres[-1], compartments=inner, conductivity=conductivities[-1])
    return conductor.lead_field(positions) @ MOMENT


def with_openmeeg(spheres, conductivities, positions):
    meshes = [(sphere.vertices.copy(), sphere.triangles[:, ::-1].copy()) for sphere in spheres]
    geometry = openmeeg.make_nested_geometry(meshes, conductivities)
    dipoles = openmeeg.Matrix(np.asfortranarray(np.c_[positions, [MOMENT] * len(positions)]))
    sensors = openmeeg.Sensors(
        openmeeg.Matrix(np.asfortranarray(spheres[-1].vertices.copy())), geometry
    )
    system = openmeeg.HeadMat(geometry)
    system.invert()
    drive = openmeeg.DipSourceMat(geometry, dipoles, "Brain")
    return openmeeg.GainEEG(system, drive, openmeeg.Head2EEGMat(geometry, sensors)).array().copy()


def with_mne(spheres, conductivities, positions):
    """Its public forward solver refuses EEG in one layer, so this calls the steps under it."""
    fiff = mne.io.constants.FIFF
    ids = [fiff.FIFFV_BEM_SURF_ID_BRAIN, fiff.FIFFV_BEM_SURF_ID_SKULL, fiff.FIFFV_BEM_SURF_ID_HEAD]
    surfaces = [{"rr": s.vertices * 1000, "tris": s.triangles.copy()} for s in spheres]
    bem = mne.make_bem_solution(
        mne.bem._surfaces_to_bem(surfaces, ids[: len(spheres)], conductivities)
    )
    nodes = np.concatenate([surface["rr"] for surface in bem["surfs"]])
    weights = np.repeat(bem["source_mult"], [surface["np"] for surface in bem["surfs"]])
    spokes = nodes[:, None] - positions
    free = spokes @ MOMENT / (4 * np.pi * np.linalg.norm(spokes, axis=2) ** 3)
    return bem["solution"][: len(spheres[-1].vertices)] @ (weights[:, None] * free)


def rows(name, divisions, radii, conductivities):
    spheres = [octahedron_sphere(divisions, RADIUS * radius) for radius in radii]
    positions = np.outer([0.5, 0.9], AXIS) * RADIUS * radii[0]
    layers = {"radii": RADIUS * np.array(radii), "conductivities": conductivities}
    exact = [
        dipole_in_layered_spheres(spheres[-1].vertices, at, MOMENT, **layers) for at in positions
    ]
    ours = None
    for solver, run in {
        "pericard": with_pericard,
        "OpenMEEG": with_openmeeg,
        "MNE-Python": with_mne,
    }.items():
        seconds, found = timed(
            lambda run=run: run(spheres, conductivities, positions),
            1 if solver == "OpenMEEG" else 3,
        )
        ours = ours or seconds
        errors = (f"{misfit(*pair):.2%}" for pair in zip(found.T, exact, strict=True))
        yield name, solver, *errors, f"{seconds:.2f}", f"{seconds / ours:.1f}"


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    openmeeg.set_log_level("error")
    header = "Model", "Solver", "Error at 0.5", "Error at 0.9", "Seconds", "Time over pericard's"
    table(header, (row for name, model in MODELS.items() for row in rows(name, *model)))
