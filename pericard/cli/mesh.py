"""`pericard mesh`."""

import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

import pericard as pc
from pericard.cli.console import say, step
from pericard.cli.options import ElectrodeForm, direction_in
from pericard.errors import OptionError


@dataclass
class WithoutScan(ElectrodeForm):
    """The options for a torso from electrodes alone."""

    electrodes: Annotated[
        Path | None, Option(help="In place of a scan: make a torso that passes through these.")
    ] = None
    heart: Annotated[
        Path | None, Option(help="A mesh of the heart, which that torso has to enclose.")
    ] = None
    template_heart: Annotated[
        bool,
        Option("--template-heart", help="Also write standard ventricles, placed in that torso."),
    ] = False
    up: Annotated[
        str | None, Option(metavar="AXIS", help="Towards the head, such as z or 0,0,1.")
    ] = None
    front: Annotated[
        str | None, Option(metavar="AXIS", help="Towards the breastbone, such as -y.")
    ] = None

    def surfaces(self, counts: dict[str, int]) -> "dict[str, pc.Surface]":
        """Make the torso and, if it is wanted, the template heart."""
        assert self.electrodes is not None
        if self.heart and self.template_heart:
            raise OptionError("Give your own --heart or ask for --template-heart, not both.")
        if self.front and not self.template_heart:
            raise OptionError(
                "--front only turns a template. Add --template-heart, or leave it out."
            )
        electrodes = self.read_positions(self.electrodes)
        heart = pc.read_surface(self.heart) if self.heart else None
        up = direction_in(self.up, "--up")
        sized = {name: {"vertices": count} for name, count in counts.items()}
        with step("Meshing"):
            torso = pc.geometry.torso_from_electrodes(
                electrodes, heart=heart, up=up, **sized.get("torso", {})
            )
            if not self.template_heart:
                return {"torso": torso}
            front = direction_in(self.front, "--front")
            template = pc.geometry.template_ventricles(
                torso, electrodes=electrodes, up=up, front=front, **sized.get("heart", {})
            )
        return {"torso": torso, "heart": template}


def mesh(
    without_scan: WithoutScan,
    scan: Annotated[
        Path | None,
        Argument(metavar="SCAN", help="A NIfTI or NRRD label map, or a folder of masks."),
    ] = None,
    surface: Annotated[
        list[str] | None,
        Option(metavar="NAME=LABELS", help="A surface and its labels, as torso=1,2 or heart=2."),
    ] = None,
    vertices: Annotated[
        list[str] | None,
        Option(metavar="NAME=COUNT", help="The size of one surface's mesh, as heart=3000."),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Gets NAME.ply for each.")] = None,
) -> None:
    """Make meshes from a segmented scan, or from electrodes alone.

    Labels go by number, by name, or by a pattern such as lung_*. Without --surface, the scan's
    labels are listed. The meshes of a scan are in mm, in its world coordinates.
    """
    choices = _by_name(surface, "--surface", "torso=1,2")
    counts = _counts(vertices)
    _require_one_source(scan, without_scan, has_choices=bool(choices))
    if scan and not choices:
        _list_labels(scan)
        if out or counts:
            raise OptionError("Choose from these, as in --surface torso=1,2 --surface heart=2.")
        return
    if out is None:
        raise OptionError("Give the folder for the meshes with --out.")

    names = list(choices) or (["torso", "heart"] if without_scan.template_heart else ["torso"])
    if unknown := [name for name in counts if name not in names]:
        raise OptionError(
            f"--vertices names {unknown[0]}, but the surfaces are {', '.join(names)}."
        )
    inputs = [scan, without_scan.electrodes, without_scan.heart]
    _checked_files(out, names, inputs)
    if scan:
        with step("Meshing"):
            surfaces = pc.mesh_scan(scan, choices, vertices=counts)
    else:
        surfaces = without_scan.surfaces(counts)
    # The parts of a surface, such as two lungs, have names that were not known before.
    _write(dict(zip(_checked_files(out, list(surfaces), inputs), surfaces.values(), strict=True)))


def _require_one_source(scan: Path | None, without_scan: WithoutScan, *, has_choices: bool) -> None:
    given = [each.name for each in fields(without_scan) if getattr(without_scan, each.name)]
    if scan and given:
        raise OptionError(
            f"--{given[0].replace('_', '-')} is for meshing without a scan. Drop one."
        )
    if not scan and (has_choices or not without_scan.electrodes):
        raise OptionError("Give a scan and each --surface, or else --electrodes alone.")


def _by_name(texts: list[str] | None, option: str, example: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in texts or ():
        match = re.fullmatch(r"\s*(\w[\w.-]{0,99})\s*=(.*\S.*)", text)
        if match is None:
            raise OptionError(
                f"{option} takes a plain file name and a value, such as {example}, not {text!r}."
            )
        if match[1].casefold() in map(str.casefold, values):
            raise OptionError(f"{option} names {match[1]} twice. Give each surface once.")
        values[match[1]] = match[2].strip()
    return values


def _counts(texts: list[str] | None) -> dict[str, int]:
    counts = _by_name(texts, "--vertices", "heart=3000")
    for count in counts.values():
        if not count.isdecimal():
            raise OptionError(f"--vertices takes a whole number, not {count!r}.")
    return {name: int(count) for name, count in counts.items()}


def _list_labels(path: Path) -> None:
    from pericard.io.formats.images import read_scan

    labels = read_scan(path).labels
    if path.is_dir():  # reading every mask would take minutes
        lines = [label.name for label in labels]
    else:
        grid = labels[0].layer.grid
        sizes = " x ".join(map(str, grid.shape[::-1]))
        sides = " x ".join(f"{side:.3g}" for side in grid.spacings[::-1])
        say(f"{path}: {sizes} voxels of {sides} mm, in {grid.frame or 'no known frame'}.")
        lines = [f"{label}: {label.millilitres:.1f} mL" for label in labels]
    for line in lines:
        echo("".join(letter if letter.isprintable() else "?" for letter in line))


def _checked_files(folder: Path, names: list[str], inputs: list[Path | None]) -> list[Path]:
    files = [folder / f"{name}.ply" for name in names]
    pc.io.writers.check_outputs([(file, pc.io.writers.SURFACES) for file in files], inputs)
    return files


def _write(surfaces: "dict[Path, pc.Surface]") -> None:
    from pericard.io.files import writing

    with writing(next(iter(surfaces))) as scratch:  # all of them, or none
        for file, surface in surfaces.items():
            pc.io.write_surface(scratch.with_name(file.name), surface)
    for file, surface in surfaces.items():
        frame = f", in {surface.frame}" if surface.frame else ""
        kind = ". It is a template, not this patient's" if surface.is_template else ""
        say(f"{file}: {len(surface.vertices)} vertices{frame}{kind}.")
