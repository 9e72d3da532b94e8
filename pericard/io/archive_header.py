"""What pericard's own file says beside its arrays, and the JSON in which it says it.

The JSON's keys are fixed by the format's version. Earlier releases pass the entries of "signals"
and of each surface straight to a constructor, so anything new needs a key of its own.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, field
from typing import Any

import numpy as np

from pericard._arrays import Floats
from pericard._version import __version__
from pericard.geometry.leads.electrodes import Footprint
from pericard.inverse.parameters import Parameters
from pericard.signals.annotations import Annotation
from pericard.signals.beat_summary import BeatClass, BeatSummary, ListedBeat

FORMAT_VERSION = 2  # the newest that can be read
# A file gets the oldest version that holds it. A reader of version 1 would take the action
# potentials of a located beat for potentials on the heart.
_PLAIN_VERSION = 1
_LOCATION_VERSION = 2


@dataclass(frozen=True)
class SurfaceNotes:
    """The attributes of a `Surface` that are no arrays."""

    name: str
    ordered: bool
    frame: str | None = None
    is_template: bool = False


@dataclass(frozen=True)
class ElectrodeNotes:
    """The attributes of `Electrodes` besides their positions."""

    name: str
    labels: Sequence[str] | None
    footprints: Sequence[Footprint | None]
    frame: str | None = None


@dataclass(frozen=True)
class SignalNotes:
    """The attributes of `Signals` besides their values."""

    sample_rate: float | None
    unit: str | None
    labels: Sequence[str] | None
    bad_leads: Sequence[int]
    name: str
    fiducials: Mapping[str, Floats]
    kinds: Sequence[str] | None = None
    length_unit: str | None = None
    annotations: Sequence[Annotation] = ()
    history: Sequence[str] = ()
    source_beats: BeatSummary | None = None


@dataclass(frozen=True)
class ResultNotes:
    """The attributes of a `Solution` that are no arrays."""

    method: str
    parameters: Parameters
    dropped_leads: Mapping[int, str]
    signals: SignalNotes
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class LocationNotes:
    """The attributes of `Findings` that are no arrays."""

    vertex: int
    segment: str
    is_focal: bool
    focal_evidence: float
    qrs: tuple[float, float]
    correlation: float
    misfit: float
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Header:
    """Everything in the file that is no array.

    Attributes:
        unit: The meshes' length unit.
        settings: How the transfer was computed.
        conductivities: Of each compartment, in S/m.
        surfaces: The meshes, by the name of their group in the file.
        repairs: What was done to the heart, if it has a working mesh.
        electrodes: None if the leads are the torso's vertices.
        result: None if the file holds only a transfer.
        location: None unless the result is a located beat.
    """

    unit: str | None
    settings: Mapping[str, object]
    conductivities: Sequence[float] = ()
    surfaces: Mapping[str, SurfaceNotes] = field(default_factory=dict)
    repairs: Sequence[str] | None = None
    electrodes: ElectrodeNotes | None = None
    result: ResultNotes | None = None
    location: LocationNotes | None = None

    def to_json(self) -> str:
        """The text that is stored."""
        entries: dict[str, object] = {
            "format_version": _PLAIN_VERSION if self.location is None else _LOCATION_VERSION,
            "package_version": __version__,
            "unit": self.unit,
            "settings": dict(self.settings),
            "conductivities": self.conductivities,
        }
        if self.repairs is not None:
            entries["repairs"] = self.repairs
        for group, notes in self.surfaces.items():
            entries[group] = {"name": notes.name, "ordered": notes.ordered}
        framed = {**self.surfaces, "electrodes": self.electrodes}
        entries["frames"] = {
            group: each.frame for group, each in framed.items() if each and each.frame
        }
        entries["templates"] = [group for group, each in self.surfaces.items() if each.is_template]
        if self.electrodes is not None:
            entries["electrodes"] = {"name": self.electrodes.name, "labels": self.electrodes.labels}
            entries["footprints"] = self.electrodes.footprints
        if self.result is not None:
            entries |= _result_entries(self.result)
        if self.location is not None:
            entries["location"] = asdict(self.location)
        return json.dumps(entries, default=lambda array: array.tolist())

    @classmethod
    def of(cls, entries: Mapping[str, Any]) -> "Header":
        """Interpret the parsed JSON of a file, in any version up to this one."""
        conductivities = entries.get("conductivities", ())
        groups = ["heart", "torso", "working", *map(compartment_group, range(len(conductivities)))]
        surfaces = {group: _surface_notes(entries, group) for group in groups if group in entries}
        return cls(
            unit=entries["unit"],
            settings=entries["settings"],
            conductivities=conductivities,
            surfaces=surfaces,
            repairs=entries.get("repairs"),
            electrodes=_electrode_notes(entries) if "electrodes" in entries else None,
            result=_result_notes(entries) if "result" in entries else None,
            location=_location_notes(entries["location"]) if "location" in entries else None,
        )


def compartment_group(number: int) -> str:
    """The name under which a compartment's mesh is stored, by its number from 0."""
    return f"compartment{number}"


def _result_entries(result: ResultNotes) -> dict[str, object]:
    signals = result.signals
    return {
        "signals": {
            "sample_rate": signals.sample_rate,
            "unit": signals.unit,
            "labels": signals.labels,
            "bad_leads": signals.bad_leads,
            "name": signals.name,
        },
        "channels": {"kinds": signals.kinds, "length_unit": signals.length_unit},
        "fiducials": dict(signals.fiducials),
        "annotations": signals.annotations,
        "history": signals.history,
        "beats": signals.source_beats and _beat_entries(signals.source_beats),
        "warnings": result.warnings,
        "result": {
            "method": result.method,
            "parameters": dict(result.parameters),
            "dropped_leads": list(result.dropped_leads.items()),  # JSON's keys can only be text
        },
    }


def _result_notes(entries: Mapping[str, Any]) -> ResultNotes:
    channels = entries.get("channels", {})
    signals = SignalNotes(
        **entries["signals"],
        fiducials={name: np.array(at) for name, at in entries["fiducials"].items()},
        kinds=channels.get("kinds"),
        length_unit=channels.get("length_unit"),
        annotations=[Annotation(*note) for note in entries.get("annotations", ())],
        history=entries.get("history", ()),
        source_beats=_beat_summary(entries["beats"]) if entries.get("beats") else None,
    )
    result = entries["result"]
    return ResultNotes(
        method=result["method"],
        parameters=Parameters.of(result["parameters"]),
        dropped_leads=dict(result["dropped_leads"]),
        signals=signals,
        warnings=tuple(entries.get("warnings", ())),
    )


def _beat_entries(summary: BeatSummary) -> dict[str, object]:
    return {
        "duration": summary.duration,
        "classes": [asdict(each) for each in summary.classes],
        "rows": [astuple(beat) for beat in summary.beats],
        "lead": summary.lead,
        "unit": summary.unit,
    }


def _beat_summary(entries: Mapping[str, Any]) -> BeatSummary:
    classes = (
        BeatClass(
            letter=each["letter"],
            count=each["count"],
            used=each["used"],
            paced=each["paced"],
            qrs=each["qrs"],
            qt=each["qt"],
            shape=tuple(each["shape"]),
        )
        for each in entries["classes"]
    )
    return BeatSummary(
        duration=entries["duration"],
        classes=tuple(classes),
        beats=tuple(ListedBeat(*row) for row in entries["rows"]),
        lead=entries["lead"],
        unit=entries["unit"],
    )


def _location_notes(entries: Mapping[str, Any]) -> LocationNotes:
    onset, end = entries["qrs"]
    return LocationNotes(
        vertex=entries["vertex"],
        segment=entries["segment"],
        is_focal=entries["is_focal"],
        focal_evidence=entries["focal_evidence"],
        qrs=(onset, end),
        correlation=entries["correlation"],
        misfit=entries["misfit"],
        warnings=tuple(entries["warnings"]),
    )


def _surface_notes(entries: Mapping[str, Any], group: str) -> SurfaceNotes:
    return SurfaceNotes(
        **entries[group],
        frame=entries.get("frames", {}).get(group),
        is_template=group in entries.get("templates", ()),
    )


def _electrode_notes(entries: Mapping[str, Any]) -> ElectrodeNotes:
    footprints = [_footprint(*each) if each else None for each in entries.get("footprints", ())]
    frame = entries.get("frames", {}).get("electrodes")
    return ElectrodeNotes(**entries["electrodes"], footprints=footprints, frame=frame)


def _footprint(offsets: list[list[float]], weights: list[float], noise_gain: float) -> Footprint:
    return Footprint(np.array(offsets), np.array(weights), noise_gain)
