"""Reading and writing files."""

from pericard.io.readers import read_electrodes, read_signals, read_surface
from pericard.io.writers import write_electrodes, write_signals, write_surface

__all__ = [
    "read_electrodes",
    "read_signals",
    "read_surface",
    "write_electrodes",
    "write_signals",
    "write_surface",
]
