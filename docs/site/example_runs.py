"""Runs of the examples. The gallery keeps its own, so that the tests need not repeat them."""

import hashlib
import importlib.metadata
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pericard

ROOT = Path(__file__).parents[2]
SCRIPTS = {script.stem: script for script in sorted((ROOT / "examples").glob("[a-z]*.py"))}
PRINTED = "printed.txt"

_KEPT = ROOT / "build" / "examples"
_MADE_FROM = "made-from.txt"


def run(script: Path, folder: Path) -> Path:
    """Run a script in a folder, which then holds its figures and its text. A warning fails it."""
    finished = subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-W", "error::RuntimeWarning", script],
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "agg", "OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    if finished.returncode:
        raise RuntimeError(f"{script} failed:\n{finished.stderr}")
    (folder / PRINTED).write_text(finished.stdout, "utf-8")
    return folder


def kept_run(script: Path) -> Path | None:
    """The folder of a run of this very script, package and environment, if there is one."""
    note = _KEPT / script.stem / _MADE_FROM
    return note.parent if note.exists() and note.read_text() == _fingerprint(script) else None


def run_and_keep(script: Path) -> Path:
    """The folder of an up-to-date run, which is made if need be."""
    if folder := kept_run(script):
        return folder
    fingerprint = _fingerprint(script)
    folder = _KEPT / script.stem
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    (run(script, folder) / _MADE_FROM).write_text(fingerprint)
    return folder


def _fingerprint(script: Path) -> str:
    return hashlib.sha256(_environment() + script.read_bytes()).hexdigest()


@cache
def _environment() -> bytes:
    """A digest of all that a run depends on, besides its script."""
    versions = {f"{each.name} {each.version}" for each in importlib.metadata.distributions()}
    digest = hashlib.sha256(repr((sys.version, sorted(versions))).encode())
    for file in (Path(__file__), *sorted(Path(pericard.__file__).parent.rglob("*"))):
        if file.is_file() and "__pycache__" not in file.parts:
            digest.update(file.name.encode() + file.read_bytes())
    return digest.digest()
