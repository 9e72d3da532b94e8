import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import pericard as pc
from pericard.cli import main
from pericard.viz import opengl

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")

NO_OPENGL = "OpenGL is missing: on Debian or Ubuntu, `sudo apt install libegl1 libgl1-mesa-dri`"
PROBES_BEFORE = pytest.StashKey[int]()


def probes_for_opengl():
    calls = opengl._backend.cache_info()
    return calls.hits + calls.misses


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    item.stash[PROBES_BEFORE] = probes_for_opengl()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Skip a test that failed after it was refused OpenGL. CI installs that, and skips none."""
    report = yield
    if report.failed and sys.platform == "linux" and not os.environ.get("CI"):
        asked = probes_for_opengl() > item.stash.get(PROBES_BEFORE, 0)
        was_told = "needs OpenGL" in report.longreprtext  # by a child, or by an earlier fixture
        if (asked or was_told) and not opengl._backend():
            report.outcome = "skipped"
            report.longrepr = (str(item.path), item.location[1] + 1, NO_OPENGL)
    return report


def pytest_terminal_summary(terminalreporter):
    """Say in one place what this machine could not test."""
    reasons = [report.longrepr[2] for report in terminalreporter.stats.get("skipped", [])]
    advice = {
        NO_OPENGL: f"of 3D pictures. {NO_OPENGL}",
        "chromium": "of the report in a browser. Put `chromium` on the PATH",
        "PERICARD_DATA": "on public recordings. See docs/validation.md, under Data",
    }
    for word, rest in advice.items():
        if count := sum(word.lower() in reason.lower() for reason in reasons):
            terminalreporter.write_line(f"Skipped {count} tests {rest}.", yellow=True)


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("PERICARD_DATA"):
        pytest.skip("PERICARD_DATA does not name the folder of public recordings")
    return Path(os.environ["PERICARD_DATA"])


@pytest.fixture(scope="session")
def beat():
    return pc.sources.phantom_beat()


@pytest.fixture(scope="session")
def transfer(beat):
    return pc.Conductor(beat.torso, beat.heart).transfer(beat.electrodes)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def misfit():
    """Relative error with the mean of each column removed, since the reference is arbitrary."""

    def relative_error(found, true):
        found, true = found - found.mean(axis=0), true - true.mean(axis=0)
        return np.linalg.norm(found - true) / np.linalg.norm(true)

    return relative_error


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command in this process; `name=value` becomes `--name value`."""

    def run(*words, **options):
        arguments = [str(word) for word in words]
        for name, value in options.items():
            arguments += ["--" + name.replace("_", "-")] + ([] if value is True else [str(value)])
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def files(tmp_path, beat):
    """The phantom's geometry on disk, as options of a command."""
    paths = {
        "torso": tmp_path / "torso.ply",
        "heart": tmp_path / "heart.ply",
        "electrodes": tmp_path / "electrodes.csv",
    }
    pc.io.write_surface(paths["torso"], beat.torso)
    pc.io.write_surface(paths["heart"], beat.heart)
    pc.io.write_electrodes(paths["electrodes"], beat.electrodes)
    return paths


@pytest.fixture
def recording(tmp_path, beat):
    np.save(tmp_path / "recording.npy", beat.signals.values)
    return tmp_path / "recording.npy"
