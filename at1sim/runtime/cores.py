"""How many cores this process may keep busy."""

import contextlib
import math
import os
from pathlib import Path

from at1sim.runtime import control_groups


def available(root: Path = Path("/")) -> int:
    """The cores that it may run on, or fewer under the CPU quota of a container, a batch job or systemd."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *(quota for group in control_groups.binding("cpu", root) if (quota := _quota(group)))])


def _quota(group: Path) -> int | None:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # cgroup v2 and v1
        with contextlib.suppress(OSError, ValueError):  # "max" means none, as -1 does
            time, period = map(int, " ".join((group / name).read_text() for name in names).split())
            return math.ceil(time / period) if min(time, period) > 0 else None
    return None
