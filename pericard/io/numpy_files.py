"""NPY and NPZ, without pickle."""

import math
import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from pericard._memory import require_memory
from pericard.io.source import Found, Source
from pericard.io.variables import interpret


def read_npy(source: Source) -> Found:
    """One array."""
    with source.path.open("rb") as stream:
        array = _load(source, stream, source.size)
    found = interpret(source, array, base=0)
    if not found and source.wanted != "surface":
        shapes = {"signals": "channels by samples", "electrodes": "rows of x, y, z"}
        cause = f"holds an array of {array.dtype} with shape {array.shape}"
        raise source.error(cause, f"Give {shapes[source.wanted]}.")
    return found


def read_npz(source: Source) -> Found:
    """Named arrays."""
    with zipfile.ZipFile(source.path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise source.error("is a spreadsheet or a zip archive", "Save it as CSV, or unpack it.")
        arrays = {}
        for member in members:
            source.require_bytes(member.file_size / 1100)  # deflate cannot do better
            with archive.open(member) as stream:
                arrays[member.filename[:-4]] = _load(source, stream, member.file_size)
    return interpret(source, arrays, base=0)


def _load(source: Source, stream: IO[bytes], size: int) -> np.ndarray:
    first = npy.read_magic(stream) == (1, 0)
    shape, _, kind = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    if kind.hasobject:
        remedy = "Save plain arrays of numbers, and labels as arrays of str."
        raise source.error("holds pickled objects, which could run code and are not loaded", remedy)
    source.require_bytes(stream.tell() + math.prod(shape) * kind.itemsize, size)
    require_memory(math.prod(shape), source.name, "Export a shorter part of it.")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)
