"""Refuse at once what would not fit in memory, before the system swaps or kills the process."""

from contextlib import suppress
from pathlib import Path

import psutil

from pericard.errors import TooLargeError

COARSEN = "Coarsen the meshes with --max-vertices (max_vertices in Python); 4000 is plenty."


def require_memory(numbers: float, purpose: str, remedy: str = COARSEN) -> None:
    """Raise unless this many float64 numbers fit."""
    if numbers > 1e6 and 8 * numbers > (free := available_bytes()):
        raise TooLargeError(
            f"{purpose} needs {8 * numbers / 1e9:,.1f} GB of memory, and {free / 1e9:.1f} GB is "
            f"available. {remedy}"
        )


def available_bytes() -> int:
    """Free memory, within the limits of this container and this process."""
    limits, process = [psutil.virtual_memory().available], psutil.Process()
    used = process.memory_info()
    for file in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):  # no such group, or no limit
            limits.append(int(Path("/sys/fs/cgroup", file).read_text()) - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(address_space - used.vms)
    return max(min(limits), 0)
