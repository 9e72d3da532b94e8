"""`pericard check`."""

from pericard.cli.console import say
from pericard.cli.options import Geometry


def check(geometry: Geometry) -> None:
    """Check the meshes and electrodes, without solving anything."""
    geometry.conductor().place(geometry.read_electrodes())
    say("No fault found.")
