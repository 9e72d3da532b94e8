"""How the main objects show themselves in a notebook: a small table, with no script or link."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape

_CELL = 'style="text-align: left; vertical-align: top; padding: 2px 12px 2px 0"'
_WARNING = 'style="border-left: 4px solid #c43c00; padding-left: 8px; margin: 4px 0"'


def card(
    title: str,
    facts: Mapping[str, object] | None = None,
    *,
    text: str = "",
    warnings: Iterable[str] = (),
    picture: bytes | None = None,
) -> str:
    """HTML with a title, each warning once, some text, the facts that have a value, and a PNG."""
    parts = [f"<p><strong>{_text(title)}</strong></p>"]
    parts += [f"<p {_WARNING}>{_text(doubt)}</p>" for doubt in dict.fromkeys(warnings)]
    parts += [f"<p>{_text(text)}</p>"] if text else []
    rows = (
        f"<tr><th {_CELL}>{escape(name)}</th><td {_CELL}>{_text(value)}</td></tr>"
        for name, value in (facts or {}).items()
        if value is not None and value != ""
    )
    parts += [f"<table>{''.join(rows)}</table>"] if facts else []
    if picture is not None:
        source = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
        parts.append(f'<img alt="Picture" style="max-width: 100%" src="{source}">')
    return f"<div>{''.join(parts)}</div>"


def extent(lengths: Sequence[float], unit: str | None = None) -> str:
    """The sides of a box, such as "96 x 81 x 110 mm"."""
    return " x ".join(f"{length:.3g}" for length in lengths) + f" {unit or 'in its own unit'}"


def _text(value: object) -> str:
    # MathJax would take what lies between two dollar signs, as in a file's name, for a formula.
    return escape(str(value)).replace("$", "<span>$</span>").replace("\n", "<br>")
