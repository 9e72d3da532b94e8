"""Pericard's own file, which holds a transfer or a whole result. The manual has the layout."""

import json
import logging
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import cast

import numpy as np
from scipy.sparse import csr_array

from pericard._arrays import Floats
from pericard.bem import Transfer
from pericard.bem.settings import Settings
from pericard.geometry import Compartment, Electrodes, Repaired, Surface
from pericard.inverse.muscle.findings import Findings
from pericard.inverse.muscle.solution import MuscleSolution
from pericard.inverse.solution import Solution, potentials_of, variance_of
from pericard.inverse.transmembrane import is_transmembrane
from pericard.io.archive_header import (
    FORMAT_VERSION,
    ElectrodeNotes,
    Header,
    LocationNotes,
    ResultNotes,
    SignalNotes,
    SurfaceNotes,
    compartment_group,
)
from pericard.io.files import PathLike, UnchangedFile, reading
from pericard.io.formats import hdf5
from pericard.io.formats.tree import Candidates, Node, Variable
from pericard.io.formats.variables import interpret
from pericard.io.input_file import InputFile, Item
from pericard.signals import Signals
from pericard.signals.excerpts import Excerpt, Samples, blocks_of
from pericard.signals.stored import is_long, samples_of, signals_of

logger = logging.getLogger(__name__)

_HEADER = "pericard"  # the dataset that holds the JSON, and so marks a file as ours


def write(file: Path, transfer: Transfer, result: Solution | None = None) -> None:
    """Store a transfer, and the result that it gave."""
    arrays: dict[str, np.ndarray | Excerpt] = {**_transfer_arrays(transfer)}
    header = _transfer_header(transfer)
    if result is not None:
        arrays["potentials"] = potentials_of(result)
        arrays["signals"] = samples_of(result.signals)
        if (variance := variance_of(result)) is not None:
            arrays["variance/space"], arrays["variance/time"] = variance
        header = replace(header, result=_result_notes(result))
    if isinstance(result, MuscleSolution):
        arrays |= _location_arrays(result.findings)
        header = replace(header, location=_location_notes(result.findings))
    # As bytes, since HDF5 keeps no checksum over strings.
    arrays[_HEADER] = np.frombuffer(header.to_json().encode(), np.uint8)
    hdf5.dump(file, arrays)


def _surfaces(transfer: Transfer) -> dict[str, Surface]:
    """Every mesh of a transfer, by the name of its group in the file."""
    surfaces = {"heart": transfer.heart, "torso": transfer.torso}
    for number, (surface, _) in enumerate(transfer.compartments):
        surfaces[compartment_group(number)] = surface
    if transfer.working:
        mesh, _ = transfer.working
        surfaces["working"] = mesh.surface
    return {group: surface for group, surface in surfaces.items() if surface is not None}


def _transfer_arrays(transfer: Transfer) -> dict[str, np.ndarray]:
    arrays: dict[str, np.ndarray] = {"transfer/matrix": transfer.matrix}
    for group, surface in _surfaces(transfer).items():
        arrays[f"{group}/vertices"] = surface.vertices
        arrays[f"{group}/triangles"] = surface.triangles
    if transfer.working:
        mesh, matrix = transfer.working
        arrays["working/matrix"] = matrix
        arrays["working/to_original"] = _entries(mesh.to_original)
        arrays["working/from_original"] = _entries(mesh.from_original)
    if transfer.electrodes is not None:
        arrays["electrodes/positions"] = transfer.electrodes.positions
    if transfer.distances is not None:
        arrays["transfer/distances"] = transfer.distances
    return arrays


def _transfer_header(transfer: Transfer) -> Header:
    electrodes = None
    if transfer.electrodes is not None:
        electrodes = ElectrodeNotes(
            name=transfer.electrodes.name,
            labels=transfer.labels,
            footprints=transfer.electrodes.footprints,
            frame=transfer.electrodes.frame,
        )
    return Header(
        unit=transfer.unit,
        settings=transfer.settings,
        conductivities=[conductivity for _, conductivity in transfer.compartments],
        surfaces={
            group: SurfaceNotes(
                name=surface.name,
                ordered=surface.ordered,
                frame=surface.frame,
                is_template=surface.is_template,
            )
            for group, surface in _surfaces(transfer).items()
        },
        repairs=transfer.working[0].steps if transfer.working else None,
        electrodes=electrodes,
    )


def _result_notes(result: Solution) -> ResultNotes:
    signals = result.signals
    return ResultNotes(
        method=result.method,
        parameters=result.parameters,
        dropped_leads=result.dropped_leads,
        signals=SignalNotes(
            sample_rate=signals.sample_rate,
            unit=signals.unit,
            labels=signals.labels,
            bad_leads=signals.bad_leads,
            name=signals.name,
            fiducials=signals.fiducials,
            kinds=signals.kinds,
            length_unit=signals.length_unit,
            annotations=signals.annotations,
            history=signals.history,
            source_beats=signals.source_beats,
        ),
        warnings=result.warnings,
    )


def _location_arrays(findings: Findings) -> dict[str, np.ndarray]:
    arrays = {
        "location/times": findings.times,
        "location/origin": findings.origin,
        "location/probability": findings.probability,
    }
    if findings.recovery is not None:
        arrays["location/recovery"] = findings.recovery
    return arrays


def _location_notes(findings: Findings) -> LocationNotes:
    names = [each.name for each in fields(LocationNotes)]
    return LocationNotes(**{name: getattr(findings, name) for name in names})


class Archive:
    """An opened HDF5 file.

    Attributes:
        input_file: The file.
        is_ours: False for any other HDF5 file, of which only `found` can be asked.
    """

    def __init__(self, input_file: InputFile) -> None:
        self.input_file = input_file
        self._tree = hdf5.variables(input_file)
        self.is_ours = isinstance(self._tree.get(_HEADER), Variable)
        self._header = self._read_header() if self.is_ours else None

    def _variable(self, path: str) -> Variable | None:
        """The dataset at a path such as "heart/vertices", if there is one."""
        node: Node = self._tree
        for name in path.split("/"):
            node = node.get(name) if isinstance(node, dict) else None
        return node if isinstance(node, Variable) else None

    def _optional(self, path: str) -> np.ndarray | None:
        variable = self._variable(path)
        return variable.load(self.input_file.name) if variable else None

    def _samples(self, path: str) -> Samples:
        """A dataset that may have a column for each sample. A long one is left in the file."""
        variable = self._variable(path)
        if variable is None or not is_long(variable.shape):
            return self._array(path)
        rows, samples = variable.shape
        file = UnchangedFile.of(self.input_file.path)
        return Excerpt.of(hdf5.Table(file, path, (rows, samples)))

    def _array(self, path: str) -> np.ndarray:
        array = self._optional(path)
        if array is None:
            raise self.input_file.error(f"is damaged: it lacks {path}")
        return array

    def verify(self) -> None:
        """Read every dataset, so that its checksum is compared."""
        for path in _dataset_paths(self._tree):
            for _ in blocks_of(self._samples(path), f"Checking {path}"):
                pass

    def _read_header(self) -> Header:
        entries = json.loads(self._array(_HEADER).tobytes())
        if entries.get("format_version", 0) > FORMAT_VERSION:
            cause = f"was written by pericard {entries['package_version']}, in a newer format"
            raise self.input_file.error(cause, "Upgrade pericard.")
        return Header.of(entries)

    @property
    def header(self) -> Header:
        """What the file says beside its arrays."""
        if self._header is None:
            raise self.input_file.error(
                "was not written by pericard", "Give the .h5 file of a transfer or a result."
            )
        return self._header

    def transfer(self) -> Transfer:
        """The stored transfer, with its geometry."""
        compartments = []
        for number, conductivity in enumerate(self.header.conductivities):
            if surface := self._surface(compartment_group(number)):
                compartments.append(Compartment(surface, conductivity))
        heart = self._surface("heart")
        return Transfer(
            self._array("transfer/matrix"),
            heart=heart,
            torso=self._surface("torso"),
            electrodes=self._electrodes(),
            distances=self._optional("transfer/distances"),
            unit=self.header.unit,
            compartments=tuple(compartments),
            settings=Settings.of(self.header.settings),
            working=self._working(heart),
        )

    def solution(self) -> Solution:
        """The stored reconstruction, or the located beat."""
        notes = self.header.result if self.is_ours else None
        if notes is None:
            raise self.input_file.error(
                "holds no result", "Write one with `pericard inverse --out NAME.h5`."
            )
        variance = None
        if "variance" in self._tree:
            variance = (
                self._array("variance/space"),
                cast("Floats", self._samples("variance/time")),
            )
        solution = Solution(
            potentials=cast("Floats", self._samples("potentials")),
            transfer=self.transfer(),
            signals=self._recording(notes),
            method=notes.method,
            parameters=notes.parameters,
            dropped_leads=notes.dropped_leads,
            variance_factors=variance,
            warnings=notes.warnings,
        )
        if self.header.location is None:
            return solution
        findings = Findings(
            times=self._array("location/times"),
            recovery=self._optional("location/recovery"),
            origin=self._array("location/origin"),
            probability=self._array("location/probability"),
            **vars(self.header.location),
        )
        return MuscleSolution(**vars(solution), findings=findings)

    def found(self) -> Candidates:
        """Its parts, for the ordinary readers. The signals of a result are its potentials."""
        if not self.is_ours:
            first_index = 1 if hdf5.is_matlab(self.input_file) else 0
            return interpret(self.input_file, self._tree, base=first_index)
        parts: dict[str, Item | None] = {
            "heart": self._surface("heart"),
            "torso": self._surface("torso"),
            "electrodes": self._electrodes(),
        }
        if self.header.result is not None and self.input_file.wanted == "signals":
            if self.input_file.variable == "signals":
                parts["signals"] = self._recording(self.header.result)
            else:
                parts["potentials"] = self._potentials(self.header.result)
        return {name: part for name, part in parts.items() if part is not None}

    def _potentials(self, notes: ResultNotes) -> Signals:
        if is_transmembrane(self.transfer()):
            logger.warning(
                "%s holds transmembrane voltages, not potentials around the heart.",
                self.input_file.name,
            )
        recording = self._recording(notes)
        return signals_of(
            self._samples("potentials"),
            sample_rate=recording.sample_rate,
            unit=recording.voltage_unit,
            annotations=recording.annotations,
            name=self.input_file.name,
        )

    def _surface(self, group: str) -> Surface | None:
        notes = self.header.surfaces.get(group)
        if notes is None:
            return None
        return Surface(
            self._array(f"{group}/vertices"), self._array(f"{group}/triangles"), **vars(notes)
        )

    def _electrodes(self) -> Electrodes | None:
        notes = self.header.electrodes
        if notes is None:
            return None
        return Electrodes(self._array("electrodes/positions"), **vars(notes))

    def _working(self, heart: Surface | None) -> tuple[Repaired, Floats] | None:
        """The repaired heart, and the transfer on it."""
        surface = self._surface("working")
        if heart is None or surface is None:
            return None
        original_count = len(heart.vertices)
        working_count = len(surface.vertices)
        mesh = Repaired(
            surface=surface,
            to_original=_sparse(
                self._array("working/to_original"), (original_count, working_count)
            ),
            from_original=_sparse(
                self._array("working/from_original"), (working_count, original_count)
            ),
            steps=tuple(self.header.repairs or ()),
        )
        return mesh, self._array("working/matrix")

    def _recording(self, notes: ResultNotes) -> Signals:
        return signals_of(self._samples("signals"), **vars(notes.signals))


def read(input_file: InputFile) -> Candidates:
    """Any HDF5 file."""
    return Archive(input_file).found()


def saved_settings(path: PathLike) -> Mapping[str, object]:
    """The settings in a file of ours, once all its checksums have held."""
    with reading(path) as file:
        opened = Archive(InputFile(file, "signals"))
        opened.verify()
        return opened.header.settings


def _dataset_paths(group: dict[str, Node]) -> Iterator[str]:
    for name, node in group.items():
        if isinstance(node, Variable):
            yield name
        elif isinstance(node, dict):
            yield from (f"{name}/{path}" for path in _dataset_paths(node))


def _entries(matrix: csr_array) -> Floats:
    """A sparse matrix as rows of (row, column, weight)."""
    entries = matrix.tocoo()
    return np.column_stack([entries.row, entries.col, entries.data])


def _sparse(entries: Floats, shape: tuple[int, int]) -> csr_array:
    rows, columns, weights = entries.T
    return csr_array((weights, (rows.astype(int), columns.astype(int))), shape=shape)
