"""Electrodes as viewers save picked points: 3D Slicer's markups, MeshLab's .pp, and .xyz."""

import csv
import json
import logging
import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

from pericard._arrays import listed
from pericard.geometry import Electrodes
from pericard.io.formats.tree import Candidate, Candidates
from pericard.io.input_file import Found, InputFile

logger = logging.getLogger(__name__)

_FCSV_COLUMNS = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID"
_FCSV_STATUS_COLUMN = 14  # newer files have it, though their heading does not name it
_FCSV_UNPLACED = ("0", "3")  # undefined, and missing
_FRAMES = {"RAS": "RAS", "LPS": "LPS", "0": "RAS", "1": "LPS"}


class _Point(NamedTuple):
    label: str
    coordinates: Sequence[str | float]
    is_placed: bool = True


def read_fcsv(input_file: InputFile) -> Found:
    """Slicer's older list: comments that name the frame and the columns, then a row a point."""
    comments = re.findall(r'(?m)^"?#\s*(\w+)\s*=\s*(.*)$', input_file.text)
    stated = {key.lower(): value for key, value in comments}
    columns = re.findall(r"\w+", stated.get("columns", _FCSV_COLUMNS).lower())
    if not {"x", "y", "z"} <= set(columns):
        raise input_file.error(f"has the columns {listed(columns)}", "Name one each x, y and z.")
    points = []
    for row in _rows(input_file):
        cells = dict(zip(columns, row, strict=False))
        status = row[_FCSV_STATUS_COLUMN] if len(row) > _FCSV_STATUS_COLUMN >= len(columns) else ""
        coordinates = [cells.get(axis, "") for axis in "xyz"]
        points.append(_Point(cells.get("label", ""), coordinates, status not in _FCSV_UNPLACED))
    frame = stated.get("coordinatesystem", "").strip('",; \t')
    return {"": _electrodes(input_file, points, frame)}


def read_slicer_table(input_file: InputFile) -> Found:
    """Slicer's table of control points, whose columns l, p, s or r, a, s name the frame."""
    heading, *rows = _rows(input_file)
    columns = [name.lower() for name in heading]
    frame = "".join(columns[1:4])
    points = []
    for row in rows:
        is_placed = dict(zip(columns, row, strict=False)).get("defined") != "0"
        points.append(_Point(row[0], row[1:4], is_placed))
    return {"": _electrodes(input_file, points, frame)}


def read_markups(input_file: InputFile) -> Candidates:
    """Slicer's .mrk.json. Several lists in one file are told apart by their number from 1."""
    markups = json.loads(input_file.text)["markups"]
    found = {}
    for number, markup in enumerate(markups, 1):
        points = [
            _Point(
                str(point.get("label") or "").strip(),
                point.get("position", ()),
                is_placed=point.get("positionStatus") not in ("undefined", "missing"),
            )
            for point in markup.get("controlPoints", ())
        ]
        unit = markup.get("coordinateUnits")  # a word, or its code, scheme and meaning
        build = partial(
            _electrodes,
            input_file,
            points,
            markup.get("coordinateSystem", "LPS"),  # the default of Slicer's schema
            unit[0] if isinstance(unit, list) else unit,
        )
        if points and input_file.wanted == "electrodes":
            name = f"markups.{number}" if len(markups) > 1 else ""
            found[name] = Candidate(f"{len(points)} points", build)
    return found


def read_picked_points(input_file: InputFile) -> Found:
    """MeshLab's XML. A point of a template that was not picked is not active."""
    points = [
        _Point(
            point.get("name", "").strip(),
            [point.get(axis, "") for axis in "xyz"],
            is_placed=point.get("active") != "0",
        )
        for point in ElementTree.fromstring(input_file.text.lstrip()).iter("point")
    ]
    return {"": _electrodes(input_file, points)}


def read_counted(input_file: InputFile) -> Found:
    """A count, perhaps a title, then rows of a label and x, y, z."""
    count, *rows = [line.split() for _, line in input_file.lines()]
    if len(rows) == int(count[0]) + 1:
        rows = rows[1:]
    if len(rows) != int(count[0]):
        raise input_file.error(
            f"announces {count[0]} points, but has {len(rows)} more lines", "Correct the count."
        )
    return {"": _electrodes(input_file, [_Point(row[0], row[1:4]) for row in rows])}


def named_points(
    input_file: InputFile, positions: ArrayLike, labels: Sequence[str], frame: str | None = None
) -> Electrodes:
    """Electrodes that keep their labels if each has its own, which viewers do not insist on."""
    are_distinct = len(set(labels)) == len(labels) and all(labels)
    if any(labels) and not are_distinct:
        logger.warning(
            "%s does not give each point a label of its own, so the labels are left out and "
            "channels are matched by their order.",
            input_file.name,
        )
    kept = labels if are_distinct and labels else None
    return Electrodes(np.asarray(positions), labels=kept, name=input_file.name, frame=frame)


def note_unit(input_file: InputFile, unit: str | None) -> None:
    """Positions are never rescaled, so point out a unit that meshes seldom have."""
    if unit and unit.lower() != "mm":
        logger.warning(
            "%s gives its positions in %s. The meshes must be in that unit too.",
            input_file.name,
            unit,
        )


def _rows(input_file: InputFile) -> list[list[str]]:
    """The cells of each line, also after a spreadsheet has saved them with its own separator."""
    lines = [line for _, line in input_file.lines() if not line.startswith('"#')]
    separator = next((mark for mark in "\t;" if lines and lines[0].count(mark) >= 3), ",")
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return [[cell.strip() for cell in row] for row in rows if any(map(str.strip, row))]


def _electrodes(
    input_file: InputFile, points: Sequence[_Point], frame: str = "", unit: str | None = None
) -> Electrodes:
    if frame and frame.upper() not in _FRAMES:
        raise input_file.error(
            f"has its points in the coordinate system {frame}", "Save them in LPS or RAS."
        )
    placed = [point for point in points if point.is_placed]
    if not placed:
        raise input_file.error("holds no placed points", "Place the electrodes, and save again.")
    if unplaced := [point.label or "?" for point in points if not point.is_placed]:
        logger.warning(
            "%s: points that were never placed are left out: %s.", input_file.name, listed(unplaced)
        )
    declared = _FRAMES.get(frame.upper())
    note_unit(input_file, unit)
    positions = [_position(input_file, point) for point in placed]
    return named_points(input_file, positions, [point.label for point in placed], declared)


def _position(input_file: InputFile, point: _Point) -> tuple[float, float, float]:
    try:
        x, y, z = (float(str(value).replace(",", ".")) for value in point.coordinates)
    except ValueError:
        raise input_file.error(
            f"gives the point {point.label!r} the position {list(point.coordinates)}",
            "Give it three numbers.",
        ) from None
    return x, y, z
