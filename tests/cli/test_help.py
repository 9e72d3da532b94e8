"""`--help`: its groups, its layout, and that its examples work as they are printed."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.main import get_command

import pericard as pc
from pericard.cli import app
from pericard.cli.demo import _FILES as DEMO_FILES
from pericard.cli.help_pages import UNLISTED
from pericard.cli.help_topics import TOPICS
from pericard.io.formats import edf


def commands_under(command, name=""):
    yield name, command
    for word, child in getattr(command, "commands", {}).items():
        yield from commands_under(child, f"{name} {word}".strip())


COMMANDS = dict(commands_under(get_command(app)))


@pytest.fixture
def page(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    return lambda name: cli(*name.split(), "--help").out


def examples_in(text):
    """As a shell would read them from the screen, without the word "pericard"."""
    last_section = text.replace("\\\n", "").split("\n\n")[-1]
    return [shlex.split(line) for line in re.findall(r"^  pericard (.*)", last_section, re.M)]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pericard", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "inverse" in run.stdout
    assert not [name for name in ("numba", "vtk", "scipy", "matplotlib") if name in run.stderr]


@pytest.mark.parametrize("name", COMMANDS)
def test_a_page_is_plain_narrow_and_lists_everything_once_in_a_group(page, name):
    text = page(name)
    assert max(map(len, text.splitlines())) <= 80
    assert not re.search(r"\x1b|<\w+>| $", text, re.M)
    assert f"\n{UNLISTED}:" not in text and "\nCommands:" not in text
    command = COMMANDS[name]
    flags = [each.opts[0] for each in command.params if each.param_type_name == "option"]
    flags = [flag for flag in flags if flag not in TOPICS[name].refused]
    for entry in [*flags, *getattr(command, "commands", ())]:
        assert len(re.findall(rf"^  {entry}(?: |$)", text.replace("[no-]", ""), re.M)) == 1, entry


def test_the_groups_name_only_what_exists():
    known = {word for name in COMMANDS for word in name.split()}
    known |= {each.opts[0] for command in COMMANDS.values() for each in command.params}
    named = {
        word for each in TOPICS.values() for row in each.groups.values() for word in row.split()
    }
    assert named - known == set()
    assert set(TOPICS) == set(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_page_has_examples_of_its_command_that_parse(page, name):
    examples = examples_in(page(name))
    assert len(examples) == len(TOPICS[name].examples) > 0
    for words in examples:
        assert words[: len(name.split())] == name.split()
        depth = 2 if words[0] == "laplacian" else 1
        COMMANDS[" ".join(words[:depth])].make_context("pericard", words[depth:])


def test_the_two_meanings_of_snr_name_each_other(page):
    simulate, observability = (
        " ".join(page(name).split()) for name in ("simulate", "observability")
    )
    assert re.search(r"--snr DB [^.]*peak\. That of observability", simulate)
    assert re.search(r"--snr DB [^.]*RMS signal[^.]*\. That of simulate", observability)


@pytest.fixture
def demo_files(tmp_path, monkeypatch, beat):
    """The demo's inputs under its names, with coarse meshes and without its pictures, for speed."""
    monkeypatch.chdir(tmp_path)
    raw = pc.sources.raw_recording(seconds=5, pattern="bigeminy", coupling=480)
    edf.write(Path("raw.edf"), raw.signals)
    pc.io.write_surface("torso.ply", pc.geometry.phantom_torso(9))
    pc.io.write_surface("ventricles.ply", pc.geometry.phantom_ventricles(400))
    pc.io.write_surface("heart.ply", beat.heart)
    pc.io.write_electrodes("electrodes.csv", beat.electrodes)
    assert {path.name for path in tmp_path.iterdir()} <= set(DEMO_FILES)
    return raw


def test_the_main_examples_run_on_the_demos_files(page, cli, demo_files):
    _, *way_to_an_origin = examples_in(page(""))
    others = ("check", "inverse")
    for words in [*way_to_an_origin, *(examples_in(page(name))[0] for name in others)]:
        outcome = cli(*words)
        assert outcome.status == 0, outcome.err
        lines = (outcome.out + outcome.err).splitlines()
        assert len(set(lines)) == len(lines), words
    assert np.linalg.norm(pc.read_result("found.h5").origin - demo_files.ectopic.origin) < 15
    assert Path("found.png").stat().st_size > 20_000
