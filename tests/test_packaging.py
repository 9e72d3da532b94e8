"""What an installed user gets. The other tests run in the checkout, where no file is missing."""

import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest
import yaml

import pericard as pc

ROOT = Path(__file__).parent.parent
BUILT_FROM = ["pyproject.toml", "setup.cfg", "MANIFEST.in", "README.md", "LICENSE", "CITATION.cff"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A copy of the project, with an sdist and the wheel that is made from that, in dist/."""
    folder = tmp_path_factory.mktemp("project")
    litter = shutil.ignore_patterns("__pycache__", ".*", "*~")
    shutil.copytree(ROOT / "pericard", folder / "pericard", ignore=litter)
    for name in BUILT_FROM:
        shutil.copy(ROOT / name, folder)
    command = [sys.executable, "-m", "build", "--no-isolation"]
    finished = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout[-2000:] + finished.stderr
    return folder


def test_the_wheel_holds_every_file_of_the_package_and_no_other(built):
    files = filter(Path.is_file, (built / "pericard").rglob("*"))
    expected = {file.relative_to(built).as_posix() for file in files}
    expected = {name for name in expected if "__pycache__" not in name}
    assert {".py", ".pyi", ".typed", ".html"} <= {Path(name).suffix for name in expected}
    with zipfile.ZipFile(built / f"dist/pericard-{pc.__version__}-py3-none-any.whl") as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_the_sdist_holds_the_licence_and_the_citation(built):
    with tarfile.open(built / f"dist/pericard-{pc.__version__}.tar.gz") as sdist:
        assert {"LICENSE", "CITATION.cff"} <= {Path(name).name for name in sdist.getnames()}


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == pc.__version__
