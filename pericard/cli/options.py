"""Options that several commands share, in groups."""

import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import pericard as pc
from pericard._constants import TRUNK_CONDUCTIVITY
from pericard.cli.console import step
from pericard.errors import OptionError

Out = Annotated[Path, Option(help="Where to write; the extension picks the format.")]
SampleRate = Annotated[float | None, Option(help="In Hz, if the file does not say.")]
Variable = Annotated[str | None, Option(help="Which of several variables in that file.")]
Channels = Annotated[
    str | None,
    Option(
        help="The channels to use: labels, numbers from 0, a range like 0:192, or a .channels file."
    ),
]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take dataclasses, whose fields Typer then sees as separate options."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    flat = []
    for name, parameter in own.items():
        members = inspect.signature(groups[name]).parameters if name in groups else {"": parameter}
        flat += [member.replace(kind=member.KEYWORD_ONLY) for member in members.values()]

    @wraps(command)
    def run(**options: Any) -> None:
        for name, group in groups.items():
            options[name] = group(**{each.name: options.pop(each.name) for each in fields(group)})
        command(**options)

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run


@dataclass
class Geometry:
    """The files and settings of a conductor."""

    torso: Annotated[Path | None, Option(help="Mesh of the skin.")] = None
    heart: Annotated[Path | None, Option(help="Mesh of the pericardium.")] = None
    electrodes: Annotated[
        Path | None, Option(help="Electrode positions; by default every torso vertex.")
    ] = None
    compartment: Annotated[
        list[str] | None, Option(help="A closed mesh and the S/m inside it, as lung.ply=0.05.")
    ] = None
    conductivity: Annotated[float, Option(help="Of the trunk, in S/m.")] = TRUNK_CONDUCTIVITY
    unit: Annotated[
        str | None, Option(help="Length unit: m, cm, mm or um; by default inferred.")
    ] = None
    close_holes: Annotated[bool, Option("--close-holes", help="Cap open surfaces.")] = False
    max_vertices: Annotated[int | None, Option(help="Coarsen any surface that has more.")] = None
    quadrature: Annotated[str, Option(help="closed-form, or the thesis's seven-point.")] = (
        "closed-form"
    )
    torso_variable: Variable = None
    heart_variable: Variable = None
    electrodes_variable: Variable = None
    index_base: Annotated[
        int | None, Option(help="0 or 1, for a file whose vertex numbers do not show it.")
    ] = None

    @property
    def files(self) -> list[Path | None]:
        return [self.torso, self.heart, self.electrodes, *(path for path, _ in self.compartments)]

    @property
    def compartments(self) -> list[tuple[Path, float]]:
        pairs = [text.rpartition("=") for text in self.compartment or ()]
        if not all(name for name, _, _ in pairs):
            raise OptionError("Give a compartment as FILE=CONDUCTIVITY, such as lung.ply=0.05.")
        return [(Path(name), numbers_in(value, 1, name)[0]) for name, _, value in pairs]

    def surface(self, role: str) -> "pc.Surface":
        if (path := getattr(self, role)) is None:
            raise OptionError(f"Give the mesh of the {role} with --{role}.")
        variable = getattr(self, f"{role}_variable")
        return pc.read_surface(path, variable=variable, index_base=self.index_base)

    def anatomy(self, *, needs_heart: bool = True) -> dict[str, Any]:
        """The arguments that `Anatomy` and `Conductor` share."""
        return {
            "torso": self.surface("torso"),
            "heart": self.surface("heart") if needs_heart or self.heart else None,
            "compartments": [
                (pc.read_surface(path, index_base=self.index_base), value)
                for path, value in self.compartments
            ],
            "conductivity": self.conductivity,
            "unit": self.unit,
            "close_holes": self.close_holes,
            "max_vertices": self.max_vertices,
        }

    def leads(self) -> "pc.Electrodes | pc.geometry.VertexElectrodes | None":
        if self.electrodes is None:
            return None
        variable = self.electrodes_variable
        return pc.read_electrodes(self.electrodes, variable=variable, index_base=self.index_base)

    def conductor(self, *, needs_heart: bool = True) -> "pc.Conductor":
        with step("Reading and checking the meshes"):
            return pc.Conductor(**self.anatomy(needs_heart=needs_heart), quadrature=self.quadrature)

    def compute(self) -> "pc.Transfer":
        electrodes, conductor = self.leads(), self.conductor()
        with step("Computing the transfer"):
            return conductor.transfer(electrodes)


@dataclass
class Model(Geometry):
    """A geometry, or a transfer that has been computed before."""

    transfer: Annotated[
        Path | None, Option(help="A saved transfer, or your own matrix, in place of --torso.")
    ] = None

    @property
    def files(self) -> list[Path | None]:
        return [*super().files, self.transfer]

    def compute(self) -> "pc.Transfer":
        if self.transfer is None:
            return super().compute()
        saved = pc.read_transfer(self.transfer)
        others = replace(self, transfer=None, heart=None, heart_variable=None, index_base=None)
        if others != Model() or (self.heart and saved.heart):
            raise OptionError(
                f"{self.transfer} already fixes the geometry. Leave out the other mesh options; "
                "only a bare matrix takes a --heart."
            )
        return replace(saved, heart=self.surface("heart")) if self.heart else saved


def numbers_in(text: str, count: int, option: str) -> list[float]:
    """Numbers with commas between."""
    with suppress(ValueError):
        if len(values := [float(part) for part in text.split(",")]) == count:
            return values
    wanted = "a number" if count == 1 else f"{count} numbers with commas between"
    raise OptionError(f"{option} takes {wanted}, not {text!r}.")


def read_recording(path: Path, variable: str | None, channels: str | None) -> "pc.Signals":
    """Read signals, with the value of --channels."""
    if channels is None or channels.lower().endswith(".channels") or Path(channels).is_file():
        return pc.read_signals(path, variable=variable, channels=channels)
    recording = pc.read_signals(path, variable=variable)
    return recording.select(rows_named(channels, recording))


def rows_named(text: str, recording: "pc.Signals") -> list[int]:
    """Rows from a list such as "V1, 7, 10:20": labels, numbers from 0, and half-open ranges."""
    rows: list[int | str] = []
    for name in filter(None, map(str.strip, text.split(","))):
        span = re.fullmatch(r"(\d{1,7})(?::(\d{1,7}))?", name)
        if span is None or name in (recording.labels or ()):
            rows.append(name)
        else:
            rows += range(int(span[1]), int(span[2] or int(span[1]) + 1))
    return [recording.channel(row) for row in rows]
