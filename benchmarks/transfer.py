"""Accuracy and time of the pericardial transfer on eccentric spheres, beside Bempp-cl."""

import numpy as np
from common import misfit, table, timed
from scipy.linalg import lu_factor, lu_solve

import pericard as pc
from pericard.geometry import octahedron_sphere
from pericard.sources.closed_forms import dipole_in_sphere

DIPOLES = [((0.47, 0.01, 0.03), (0, 0, 1)), ((0.6, 0.1, 0.2), (0.6, 0.8, 0))]


def spheres(level):
    return octahedron_sphere(5 * level), octahedron_sphere(4 * level, 0.5, centre=(0.45, 0, 0))


def bempp_transfer(torso, heart):
    """The same equations by linear Galerkin, with Bempp's default quadrature."""
    import bempp_cl.api as bempp

    laplace, sparse = bempp.operators.boundary.laplace, bempp.operators.boundary.sparse
    t, p = (
        bempp.function_space(
            bempp.Grid(s.vertices.T.copy(), s.triangles.T.astype("uint32")), "P", 1
        )
        for s in (torso, heart)
    )

    def weak(operator, source, test):
        return bempp.as_matrix(operator(source, test, test).weak_form())

    half_t, half_p = (
        sparse.identity(s, s, s).weak_form().to_sparse().toarray() / 2 for s in (t, p)
    )
    system = np.block(
        [
            [half_t + weak(laplace.double_layer, t, t), weak(laplace.single_layer, p, t)],
            [weak(laplace.double_layer, t, p), weak(laplace.single_layer, p, p)],
        ]
    )
    drive = np.vstack([weak(laplace.double_layer, p, t), weak(laplace.double_layer, p, p) - half_p])
    return lu_solve(lu_factor(system), drive)[: len(torso.vertices)]


SOLVERS = {
    "pericard": lambda torso, heart: pc.Conductor(torso, heart).transfer().matrix,
    "pericard, seven-point": lambda torso, heart: (
        pc.Conductor(torso, heart, quadrature="seven-point").transfer().matrix
    ),
    "Bempp-cl": bempp_transfer,
}


def rows(level):
    torso, heart = spheres(level)
    sizes = f"{len(heart.vertices)} + {len(torso.vertices)}"
    runs = {
        name: timed(lambda s=solver: s(torso, heart), 1 if name == "Bempp-cl" else 7)
        for name, solver in SOLVERS.items()
    }
    ours = runs["pericard"][0]
    for name, (seconds, matrix) in runs.items():
        errors = (
            misfit(
                matrix @ dipole_in_sphere(heart.vertices, *d), dipole_in_sphere(torso.vertices, *d)
            )
            for d in DIPOLES
        )
        yield sizes, name, *(f"{e:.3%}" for e in errors), f"{seconds:.3f}", f"{seconds / ours:.2f}"

    rng, order = np.random.default_rng(0), len(torso.vertices) + len(heart.vertices)
    matrix, sides = rng.random((order, order)), rng.random((order, len(heart.vertices)))
    seconds, _ = timed(lambda: lu_solve(lu_factor(matrix), sides))
    yield sizes, "one SciPy LU and solve", "", "", f"{seconds:.3f}", f"{seconds / ours:.2f}"


if __name__ == "__main__":
    header = "Vertices", "Solver", "Error (a)", "Error (b)", "Seconds", "Time over pericard's"
    table(header, (row for level in (1, 2, 4) for row in rows(level)))
