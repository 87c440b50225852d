"""How much memory this process may fill."""

import contextlib
from pathlib import Path

import psutil

from at1sim.runtime import control_groups


def available(root: Path = Path("/")) -> int:
    """In bytes: the machine's, or less in a container or a batch job. What others use now may be free by then."""
    limits = [psutil.virtual_memory().total]
    for group in control_groups.binding("memory", root):
        for name in ("memory.max", "memory.limit_in_bytes"):  # cgroup v2 and v1
            with contextlib.suppress(OSError, ValueError):  # "max" means none
                limits.append(int((group / name).read_text()))
    return min(limits)
