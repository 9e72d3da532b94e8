"""Which reader a file needs. Extensions lie, so the content decides wherever it can."""

import re
from collections.abc import Callable

from pericard.io import (
    archive,
    ecgsim,
    grids,
    map3d,
    matlab,
    numpy_files,
    opencarp,
    physiological,
    polygons,
    scirun,
    tables,
)
from pericard.io.source import Found, Source

Reader = Callable[[Source], Found]

_SIGNATURES: tuple[tuple[bytes, Reader], ...] = (
    (rb"\x93NUMPY", numpy_files.read_npy),
    (rb"PK\x03\x04", numpy_files.read_npz),
    (rb"\x89HDF|MATLAB 7\.3", archive.read),
    (rb"MATLAB 5|.{124}(\x00\x01IM|\x01\x00MI)", matlab.read),
    (rb";;mbfmat", ecgsim.read_binary_matrix),
    (rb"(0 {7}|\xffBIOSEMI).{160}\d\d\.\d\d\.\d\d", physiological.read_edf),
    (rb"(?=.{0,1024}\btype:\w)(?=.{0,1024}\bx:\d)", opencarp.read_igb),
)
_OPENINGS: tuple[tuple[str, Reader], ...] = (
    (r"SCI\s+(BIN|ASC)", scirun.read),
    (r"ply\s", polygons.read_ply),
    (r"# vtk DataFile|(<\?xml.*)?<VTKFile", grids.read_vtk),
    (r"\$MeshFormat", grids.read_gmsh),
    (r"solid\b.*\bfacet\b", polygons.read_stl),
    (r"(#[^\n]*\s+)*[CN]{0,2}OFF\s", polygons.read_off),
    (r"(.*\n)?\s*NumberPositions", ecgsim.read_bnd),
    (r"-\s+\d+\s*\n", ecgsim.read_tri),
)
_EXTENSIONS: dict[str, Reader] = {
    ".obj": polygons.read_obj,
    ".stl": polygons.read_stl,
    ".pot": map3d.read_potentials,
    ".leadlinks": map3d.read_leadlinks,
    ".channels": map3d.read_channel_electrodes,
    ".hea": physiological.read_wfdb,
    **dict.fromkeys((".mesh", ".inp", ".bdf", ".nas", ".vol", ".su2"), grids.read_by_extension),
}
_FACES = (".fac", ".elem", ".surf")


def reader_for(source: Source) -> Reader:
    """Signatures first, then the first lines, and the extension for formats that have no mark."""
    if polygons.is_binary_stl(source):
        return polygons.read_stl
    for signature, reader in _SIGNATURES:
        if re.match(signature, source.head, re.DOTALL):
            return reader
    for opening, reader in _OPENINGS:
        if re.match(opening, source.opening, re.DOTALL | re.IGNORECASE):
            return reader
    if source.suffix in _EXTENSIONS:
        return _EXTENSIONS[source.suffix]
    if source.suffix == ".dat" and source.beside(".hea"):
        return physiological.read_wfdb
    if ecgsim.is_binary_matrix(source):
        return ecgsim.read_binary_matrix
    if source.head.startswith(b"\x1f\x8b"):
        raise source.error("is compressed with gzip", "Unpack it first.")
    if re.search("[\0-\x08]", source.opening):
        raise source.error(
            "is damaged, or in a binary format that is not known", "See docs/formats.md."
        )
    return _text_reader(source)


def _text_reader(source: Source) -> Reader:
    first, second = [
        *(line.split() for line in source.opening.split("\n") if line.strip()[:1] not in "#"),
        [],
        [],
    ][:2]
    counted = len(first) == 1 and first[0].isdecimal() and len(second) >= 3
    if source.suffix in _FACES or (source.suffix == ".pts" and not (counted and len(second) > 3)):
        return _read_pair
    if counted:
        return ecgsim.read_tri
    if (
        len(first) == 2
        and all(map(str.isdecimal, first))
        and (len(second) != 2 or first[1] == "2")
        and not "".join(second).count(",")
    ):
        return ecgsim.read_text_matrix
    if re.search(r"(?m)^v\s+[-+.\d]", source.opening) and re.search(r"(?m)^f\s+-?\d", source.text):
        return polygons.read_obj
    return tables.read


def _read_pair(source: Source) -> Found:
    """Points in one file and faces in another. Only openCARP starts them with a count."""
    points = source if source.suffix == ".pts" else source.beside(".pts")
    if points is None:
        raise source.error("holds only faces", "Put the .pts file of the same name beside it.")
    counted = next(points.lines())[1].isdecimal()
    faces = (
        source
        if source.suffix in _FACES
        else source.beside(*(_FACES[1:] if counted else _FACES[:1]))
    )
    read = opencarp.read_pair if counted else map3d.read_pair
    return read(points, faces if source.wanted == "surface" else None)
