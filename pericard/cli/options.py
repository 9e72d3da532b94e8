"""Options that several commands share, in groups."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import pericard as pc
from pericard.cli.console import step

Out = Annotated[Path, Option(help="Where to write; the extension picks the format.")]
SampleRate = Annotated[float | None, Option(help="In Hz, if the file does not say.")]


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

    flat.sort(key=lambda parameter: parameter.default is not parameter.empty)
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run


@dataclass
class Geometry:
    """The files and settings of a conductor."""

    torso: Annotated[Path, Option(help="Mesh of the skin.")]
    heart: Annotated[Path, Option(help="Mesh of the pericardium.")]
    electrodes: Annotated[
        Path | None, Option(help="Electrode positions; by default every torso vertex.")
    ] = None
    unit: Annotated[
        str | None, Option(help="Length unit: m, cm, mm or um; by default inferred.")
    ] = None
    quadrature: Annotated[str, Option(help="closed-form, or the thesis's seven-point.")] = (
        "closed-form"
    )

    @property
    def files(self) -> list[Path | None]:
        return [self.torso, self.heart, self.electrodes]

    def conductor(self) -> "pc.Conductor":
        torso, heart = pc.read_surface(self.torso), pc.read_surface(self.heart)
        return pc.Conductor(torso, heart, unit=self.unit, quadrature=self.quadrature)

    def read_electrodes(self) -> "pc.Electrodes | None":
        return pc.read_electrodes(self.electrodes) if self.electrodes else None

    def transfer(self) -> "pc.Transfer":
        electrodes = self.read_electrodes()
        with step("Computing the transfer"):
            return self.conductor().transfer(electrodes)
