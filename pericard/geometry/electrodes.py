"""Electrode positions and their labels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from pericard._arrays import Floats, as_points, listed
from pericard.errors import GeometryError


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
        if self.labels is None:
            return
        labels = tuple(map(str, self.labels))
        if len(labels) != len(self):
            raise GeometryError(f"{self.name}: {len(labels)} labels for {len(self)} electrodes.")
        repeated = [label for label, count in Counter(labels).items() if count > 1]
        if repeated:
            raise GeometryError(
                f"{self.name}: the label {listed(repeated)} is used more than once. "
                "Give each electrode its own."
            )
        object.__setattr__(self, "labels", labels)

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"Electrodes({self.name!r}, {len(self)} positions)"
