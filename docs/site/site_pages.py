"""What lets plain Markdown pages serve as the site, and the check that it needs no network."""

import re
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util import logging

_RELATIVE_LINK = re.compile(r"\]\((?!\w+:|#)")
_EXAMPLE_LINK = re.compile(r"\]\(\.\./examples/(\w+)\.py\)")
_FETCHED = re.compile(
    r"""(?:<\w[^<>]*\ssrc=|<link[^<>]*\shref=|url\(|@import\s)["']?((?:https?:)?//[^"')\s]+)"""
)

_logger = logging.getLogger(__name__)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("source-read", _adapt)
    app.connect("build-finished", _check_offline)
    return {"parallel_read_safe": True}


def _adapt(app: Sphinx, page: str, source: list[str]) -> None:
    """Open the site with the README, and lead links to an example to its page in the gallery."""
    text = source[0]
    if page == "index":
        readme = (Path(app.srcdir).parent / "README.md").read_text("utf-8")
        text = _RELATIVE_LINK.sub("](../", readme).replace("](../docs/", "](") + "\n" + text
    text = text.replace("](../README.md", "](index.md")
    source[0] = _EXAMPLE_LINK.sub(r"](gallery/\1.md)", text)


def _check_offline(app: Sphinx, failure: Exception | None) -> None:
    for file in Path(app.outdir).rglob("*"):
        if file.suffix in (".html", ".css"):
            for address in _FETCHED.findall(file.read_text("utf-8")):
                _logger.warning("%s would fetch %s; the site must work offline", file, address)
