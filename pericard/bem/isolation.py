"""The isolated-problem approach of Hamalainen and Sarvas, for sources behind a poor conductor.

Inside fat or bone, a source's field is nearly cancelled by the surface around it, and the error of
discretising that surface is as large as what remains. Solving the compartment alone first, as if
insulated, gives a layer that stands in for the source outside it, and has that same error.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pericard._arrays import Floats
from pericard.bem.bounded import BoundedSystem
from pericard.bem.interfaces import jump_matrix
from pericard.geometry.anatomy import Interface
from pericard.geometry.containment import encloses

FreeField = Callable[[Floats], Floats]


class Isolation:
    """The compartments that conduct at least twice as well as their surroundings."""

    def __init__(self, interfaces: Sequence[Interface], quadrature: str) -> None:
        self._interfaces, self._quadrature = interfaces, quadrature
        shells = [each for each in interfaces[1:] if each.inside >= 2 * each.outside]
        self._shells = sorted(shells, key=lambda shell: shell.surface.volume)
        self._systems: dict[Interface, BoundedSystem] = {}

    def applied(self, free_field: FreeField, positions: Floats) -> FreeField:
        """An equivalent free field, if such a compartment holds all of the source's positions."""
        shell = next((s for s in self._shells if encloses(s.surface, positions).all()), None)
        if shell is None:
            return free_field
        system = self._system(shell)
        at_nodes = free_field(system.nodes)
        alone, offset = system.solve(at_nodes), system.offset(at_nodes)

        def equivalent(points: Floats) -> Floats:
            matrix = jump_matrix(system.interfaces, points, self._quadrature)
            outside = np.abs(matrix.sum(axis=1, keepdims=True)) < 1e-9 * shell.inside
            return np.where(outside, -matrix @ alone, free_field(points) - offset)

        return equivalent

    def _system(self, shell: Interface) -> BoundedSystem:
        if shell not in self._systems:
            others = [each for each in self._interfaces if each is not shell]
            held = [
                each for each in others if encloses(shell.surface, each.surface.vertices[:1])[0]
            ]
            self._systems[shell] = BoundedSystem(
                [shell._replace(outside=0.0), *held], self._quadrature
            )
        return self._systems[shell]
