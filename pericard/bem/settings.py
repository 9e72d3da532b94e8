"""How a conductor's meshes were mended and its transfer computed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pericard._record import Record
from pericard.geometry import Compartment


@dataclass(frozen=True, eq=False, repr=False)
class RepairOptions(Record):
    """The optional repairs that a `Conductor` was allowed. It also reads as a dictionary.

    Attributes:
        close_holes: Whether open surfaces are capped.
        max_vertices: Any surface that has more is coarsened; None for no limit.
    """

    close_holes: bool = False
    max_vertices: int | None = None

    def __post_init__(self) -> None:
        # None means "no limit" here, not "unknown", so the dictionary keeps it.
        self.update(close_holes=self.close_holes, max_vertices=self.max_vertices)


@dataclass(frozen=True, eq=False, repr=False)
class Settings(Record):
    """How a transfer matrix was computed. It also reads as a dictionary.

    An attribute is None where it is not known, as for a matrix from elsewhere.

    Attributes:
        quadrature: "closed-form" or "seven-point".
        conductivity: That of the trunk, in S/m.
        close_holes: Whether open surfaces were capped.
        max_vertices: Any surface that had more was coarsened; None also for no limit.
        repairs: For "torso" and "heart", the steps that were taken, in words.
        source: "action potential" if that is what the columns stand for, and not potentials.
        accuracy: The relative error that the meshes were coarsened for, or 0 if every vertex was
            asked for. None also if it was the default, and no mesh needed coarsening.
        estimated_error: The relative error at the leads that this coarsening is estimated to add.
        front: (3,) the direction of the breastbone, for pictures, if `Transfer.facing` set it.
        up: (3,) likewise, that of the head.
    """

    quadrature: str | None = None
    conductivity: float | None = None
    close_holes: bool | None = None
    max_vertices: int | None = None
    repairs: Mapping[str, Sequence[str]] | None = None
    source: str | None = None
    accuracy: float | None = None
    estimated_error: float | None = None
    front: Sequence[float] | None = None
    up: Sequence[float] | None = None


def body_facts(settings: Settings, compartments: Sequence[Compartment]) -> dict[str, str | None]:
    """The conductivities and the repairs in words, for a notebook."""
    repairs = (settings.repairs or {}).items()
    trunk = settings.conductivity
    return {
        "Trunk": None if trunk is None else f"{trunk:g} S/m",
        "Compartments": "\n".join(f"{each.name}: {value:g} S/m" for each, value in compartments),
        "Repairs": "\n".join(f"{role}: {step}" for role, steps in repairs for step in steps),
    }
