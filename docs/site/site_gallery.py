"""A page for each example, from running it, and cards in place of the lists of gallery.md."""

import ast
import os
import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from example_runs import PRINTED, SCRIPTS, run_and_keep
from PIL import Image
from sphinx.application import Sphinx

_FOLDER = "gallery"
_THUMBNAIL = (720, 480)  # pixels
_MOST_AT_ONCE = 4  # each takes some hundreds of MB
_ITEM = re.compile(r"^- \[(.+?)\]\(\.\./examples/(\w+)\.py\)\. (.*(?:\n  .*)*)\n", re.M)
_LIST = re.compile(f"(?:{_ITEM.pattern})+", re.M)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("builder-inited", _write_pages)
    app.connect("source-read", _show_cards, priority=400)  # before its links are redirected
    return {"parallel_read_safe": True}


def _write_pages(app: Sphinx) -> None:
    folder = Path(app.srcdir) / _FOLDER
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_AT_ONCE)) as pool:
        try:
            runs = list(pool.map(run_and_keep, SCRIPTS.values()))
        except RuntimeError as failure:
            sys.exit(str(failure))  # Sphinx would report it as a fault of its own
    for script, run in zip(SCRIPTS.values(), runs, strict=True):
        _write_page(script, run, folder)


def _write_page(script: Path, run: Path, folder: Path) -> None:
    """The docstring's first line is the title. The figure named as the script comes first."""
    name = script.stem
    module = ast.parse(script.read_text("utf-8"))
    title, _, introduction = (ast.get_docstring(module) or name).partition("\n")
    title = title.removesuffix(".")
    figures = [run / f"{name}.png", *sorted(run.glob(f"{name}_*.png"))]
    with Image.open(figures[0]) as picture:
        picture.thumbnail(_THUMBNAIL)
        picture.save(folder / f"{name}-small.png")

    parts = [f"# {title}", introduction]
    for figure in figures:
        shutil.copy(figure, folder)
        # An image with a width links to itself at full size.
        parts.append(f"```{{image}} {figure.name}\n:alt: {title}\n:width: 100%\n```")
    path = f"../../examples/{script.name}"
    parts += [
        "## What it prints",
        f"```output\n{(run / PRINTED).read_text('utf-8')}```",
        "## The code",
        f"Download {{download}}`{script.name} <{path}>`. It needs no data.",
        f"```{{literalinclude}} {path}\n:lines: {module.body[1].lineno}-\n```",
    ]
    (folder / f"{name}.md").write_text("\n\n".join(parts) + "\n", "utf-8")


def _show_cards(app: Sphinx, page: str, source: list[str]) -> None:
    """An example that the page does not list is in no navigation, which fails the build."""
    if page != "gallery":
        return
    listed = "\n".join(f"{_FOLDER}/{name}" for _, name, _ in _ITEM.findall(source[0]))
    source[0] = _LIST.sub(_cards, source[0]) + f"\n```{{toctree}}\n:hidden:\n\n{listed}\n```\n"


def _cards(items: re.Match[str]) -> str:
    cards = [
        f"- [![]({_FOLDER}/{name}-small.png) {title}]({_FOLDER}/{name}.md)\n\n  {text}\n"
        for title, name, text in _ITEM.findall(items[0])
    ]
    return "```{container} cards\n" + "".join(cards) + "```\n"
