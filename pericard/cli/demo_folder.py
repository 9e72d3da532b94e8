"""The demo's folder, in which it replaces only what it wrote itself."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from pericard._ledger import keeping_ledger
from pericard.errors import FileError
from pericard.io.files import protect_inputs, writing

NOTE = "written-by-pericard-demo.txt"

_HEADING = (
    "Simulated beats, in mm and mV at 1000 Hz. The demo replaces these files if they are unchanged."
)
_ENTRY = re.compile(r"^([0-9a-f]{64})  (.+)$", re.MULTILINE)  # as sha256sum prints it
# Earlier versions left no list. Their files are known by how the note starts.
_PACED = (
    *("torso.ply", "heart.ply", "electrodes.csv", "torso_potentials.npy", "heart_potentials.npy"),
    *("result.h5", "report.html", "comparison.png"),
)
_ECTOPIC = ("ventricles.ply", "ectopic.npy", "raw.edf", "origin.h5", "origin.png")
_UNLISTED = {"A simulated beat": _PACED, "Simulated beats": _PACED + _ECTOPIC}


@contextmanager
def claimed(folder: Path, names: Sequence[str]) -> Iterator[None]:
    """Refuse a folder where one of these files is the user's. Afterwards, note what they hold."""
    files = [folder / name for name in names]
    with keeping_ledger():  # a ledger of its own, since the demo reads back what it writes
        protect_inputs([*files, folder / NOTE], [])
    written = _written(folder)
    for file in files:
        if file.is_symlink() or (file.exists() and written.get(file.name) != _digest(file)):
            cause = "was changed after the demo wrote it"
            if file.name not in written:
                cause = "exists and is not the demo's"
            raise FileError(f"{file} {cause}. Move it away, or choose another folder with --out.")
    try:
        yield
    finally:  # also after Ctrl-C, so that the next run may finish the job
        if entries := [f"{_digest(file)}  {file.name}" for file in files if file.exists()]:
            with writing(folder / NOTE) as note:
                note.write_text("\n".join([_HEADING, *entries, ""]), "utf-8")


def _written(folder: Path) -> dict[str, str]:
    """The digest of each file that an earlier run left, by name."""
    if not (folder / NOTE).is_file():
        return {}
    text = (folder / NOTE).read_text("utf-8", errors="replace")
    if entries := _ENTRY.findall(text):
        return {name: digest for digest, name in entries}
    names = _UNLISTED.get(text.partition(",")[0], ())
    return {name: _digest(folder / name) for name in names if (folder / name).is_file()}


def _digest(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise FileError(
            f"{file} cannot be read: {error.strerror}. Choose another folder with --out."
        ) from error
