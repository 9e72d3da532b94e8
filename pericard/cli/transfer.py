"""`pericard transfer`."""

import pericard as pc
from pericard.cli.options import Geometry, Out


def transfer(geometry: Geometry, out: Out) -> None:
    """Compute the matrix from heart potentials to electrodes."""
    pc.io.files.protect_inputs([out], geometry.files)
    pc.io.write_signals(out, geometry.transfer().matrix)
