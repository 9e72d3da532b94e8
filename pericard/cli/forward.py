"""`pericard forward`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import pericard as pc
from pericard.cli.options import Geometry, Out


def forward(
    geometry: Geometry,
    potentials: Annotated[Path, Option(help="Potentials of the heart's vertices.")],
    out: Out,
) -> None:
    """Compute skin potentials from heart potentials."""
    pc.io.files.protect_inputs([out], [*geometry.files, potentials])
    on_heart = pc.read_signals(potentials)
    pc.io.write_signals(out, geometry.transfer().forward(on_heart))
