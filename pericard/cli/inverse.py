"""`pericard inverse`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import pericard as pc
from pericard.cli.console import say, step
from pericard.cli.options import Geometry, Out


def inverse(
    geometry: Geometry,
    signals: Annotated[Path, Option(help="The recording.")],
    out: Out,
    method: Annotated[str, Option(help="tikhonov, tsvd or wiener.")] = "tikhonov",
) -> None:
    """Recover heart potentials from a recording."""
    pc.io.files.protect_inputs([out], [*geometry.files, signals])
    recording, transfer = pc.read_signals(signals), geometry.transfer()
    with step("Reconstructing"):
        result = pc.reconstruct(transfer, recording, method=method)
    say(f"{result.method}: {result.parameters}")
    pc.io.write_signals(out, result.potentials)
