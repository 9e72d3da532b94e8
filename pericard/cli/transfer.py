"""`pericard transfer`."""

import pericard as pc
from pericard.cli.console import say
from pericard.cli.facing import Facing
from pericard.cli.options import Out, Route


def transfer(geometry: Route, out: Out, facing: Facing) -> None:
    """Compute the matrix from heart potentials to electrodes."""
    pc.io.writers.check_outputs([(out, pc.io.writers.TRANSFERS)], geometry.files)
    facing.warn_unless_kept(out)
    computed = facing.applied_to(geometry.compute())
    pc.io.write_transfer(out, computed)
    say("Wrote {}: {} leads by {} heart vertices.".format(out, *computed.matrix.shape))
