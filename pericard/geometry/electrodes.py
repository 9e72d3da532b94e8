"""Electrode positions and their labels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

from pericard._arrays import Floats, Indices, as_points, listed
from pericard.errors import GeometryError
from pericard.geometry.surface import Surface


@dataclass(frozen=True, eq=False, repr=False)
class Electrodes:
    """Point electrodes on or near the skin.

    Attributes:
        positions: (k, 3) in the torso's length unit.
        labels: A distinct name for each, or None.
        name: What messages call this set, such as its file name.
    """

    positions: Floats
    _: KW_ONLY
    labels: Sequence[str] | None = None
    name: str = "electrodes"

    def __post_init__(self) -> None:
        object.__setattr__(self, "positions", as_points(self.positions, self.name))
        object.__setattr__(self, "labels", _distinct(self.labels, len(self), self.name))

    def __len__(self) -> int:
        return len(self.positions)

    def select(self, rows: Indices) -> "Electrodes":
        """Some of them, in a new order."""
        labels = self.labels and [self.labels[row] for row in rows]
        return replace(self, positions=self.positions[rows], labels=labels)

    def __repr__(self) -> str:
        return f"Electrodes({self.name!r}, {len(self)} positions)"


@dataclass(frozen=True, eq=False)
class VertexElectrodes:
    """Electrodes at given vertices of the torso, counted from 0. `Conductor` takes these too."""

    vertices: Indices
    _: KW_ONLY
    labels: Sequence[str] | None = None
    name: str = "electrodes"

    def __len__(self) -> int:
        return len(self.vertices)

    def on(self, torso: Surface) -> Electrodes:
        """The same electrodes with their positions."""
        torso.require_order(f"the vertex numbers of {self.name}")
        if min(self.vertices) < 0 or max(self.vertices) >= len(torso.vertices):
            raise GeometryError(
                f"{self.name} names vertices {min(self.vertices)} to {max(self.vertices)} (counted "
                f"from 0), but {torso.name or 'the torso'} has {len(torso.vertices)}. Give the "
                "torso that they refer to."
            )
        return Electrodes(torso.vertices[self.vertices], labels=self.labels, name=self.name)


def _distinct(given: Sequence[str] | None, count: int, name: str) -> tuple[str, ...] | None:
    if given is None:
        return None
    labels = tuple(map(str, given))
    if len(labels) != count:
        raise GeometryError(f"{name}: {len(labels)} labels for {count} electrodes.")
    if repeated := [label for label, uses in Counter(labels).items() if uses > 1]:
        raise GeometryError(
            f"{name}: the label {listed([repr(label) for label in repeated])} is used more than "
            "once. Give each electrode its own."
        )
    return labels
