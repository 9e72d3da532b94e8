"""The code in the README and the manual runs, and prints what its `output` blocks quote."""

import io
import re
import shlex
import shutil
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import pericard as pc
from pericard.cli import main

ROOT = Path(__file__).parent.parent
TUTORIAL = ROOT / "docs" / "tutorial.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = r"(?<![\w.])(-?\d+(?:\.\d+)?)"
ROUNDING = 0.01  # by which a number may differ with another machine's libraries


def blocks(page):
    fenced = r"^```(python|sh|toml|output)\n(.*?)^```"
    return re.findall(fenced, page.read_text("utf-8"), re.M | re.S)


def says(quoted, line):
    """Whether a printed line is the quoted one, in which a final ... stands for the rest."""
    pieces = re.split(NUMBER, quoted.removesuffix("..."))
    pattern = NUMBER.join(map(re.escape, pieces[::2])) + ".*" * quoted.endswith("...")
    match = re.fullmatch(pattern, line)
    return bool(match) and np.allclose(
        np.array(match.groups(), float), np.array(pieces[1::2], float), rtol=ROUNDING, atol=0
    )


def unprinted(quotation, printed):
    """The first quoted line that is not printed in its turn."""
    lines = iter(printed.splitlines())
    wanted = (quoted for quoted in quotation.splitlines() if quoted != "...")
    return next((each for each in wanted if not any(says(each, line) for line in lines)), None)


def run_commands(code, monkeypatch, printed):
    for program, *words in map(shlex.split, code.replace("\\\n", "").splitlines()):
        if program == "cd":
            monkeypatch.chdir(*words)
            continue
        with pytest.raises(SystemExit) as stop:
            main(words)
        assert (program, stop.value.code) == ("pericard", 0), printed.getvalue()


def run_page(page, monkeypatch):
    plt.switch_backend("agg")
    printed = io.StringIO()
    for language, code in blocks(page):
        if language == "output":
            assert unprinted(code, printed.getvalue()) is None, printed.getvalue()
            continue
        printed = io.StringIO()
        with redirect_stdout(printed), redirect_stderr(printed):
            if language == "python":
                exec(compile(code, page.name, "exec"), {})
            elif language == "toml":
                Path(code.split()[1]).write_text(code)  # its first comment is its name
            else:
                run_commands(code, monkeypatch, printed)
    plt.close("all")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs") / "pericard-demo"
    with pytest.raises(SystemExit, match="0"):
        main(["demo", "--out", str(folder)])
    return folder


@pytest.fixture
def beside_the_demo(demo, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / demo.name)
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("beside_the_demo")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page) and page != TUTORIAL],
    ids=lambda page: page.stem,
)
def test_the_code_of_a_page_runs_in_order_after_the_demo(page, monkeypatch):
    run_page(page, monkeypatch)


@pytest.mark.usefixtures("beside_the_demo")
def test_the_tutorial_runs_as_written_and_comes_near_the_true_origin(monkeypatch):
    run_page(TUTORIAL, monkeypatch)
    truth = pc.sources.ectopic_beat().origin * (-1, -1, 1)  # the scan is in RAS
    found = pc.read_result("found.h5")
    distance = np.linalg.norm(found.origin - truth)
    assert distance < 10
    assert np.linalg.norm(found.heart.vertices - truth, axis=1).argmin() in found.region(0.9)
    text = " ".join(TUTORIAL.read_text("utf-8").split())
    assert "({:.1f}, {:.1f}, {:.1f}), which is {:.0f} mm away".format(*truth, distance) in text
    assert found.segment in Path("found.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("quotation", "wrong"),
    [
        ("LV, at (-70.1, 30) mm.\n...\nFit: 0.98 ...", None),
        ("RV, at (-70.0, 30) mm.", "RV, at (-70.0, 30) mm."),
        ("LV, at (70.0, 30) mm.", "LV, at (70.0, 30) mm."),
        ("E39 is dead.", "E39 is dead."),
        ("Fit: 0.98", "Fit: 0.98"),
        ("Fit: 0.96 ...", "Fit: 0.96 ..."),
        ("Fit: 0.98 ...\nE38 is dead.", "E38 is dead."),
    ],
)
def test_a_quotation_must_have_the_printed_words_numbers_and_order(quotation, wrong):
    assert unprinted(quotation, "LV, at (-70.0, 30) mm.\nE38 is dead.\nFit: 0.98 on all") == wrong


def test_every_picture_is_shown_on_a_page_and_is_small():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    for picture in (ROOT / "docs" / "images").glob("*.png"):
        assert f"images/{picture.name})" in text
        assert picture.stat().st_size < 300_000


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", PAGES[0].read_text("utf-8"), re.M)
    assert {*listed, "index.md"} == {page.name for page in PAGES[1:]}


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [anchor_of(heading) for heading in headings]
