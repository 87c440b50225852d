"""The cores and the memory that this process may use, under the limits of a container or a batch job."""

import contextlib
import ctypes
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def cores(root: Path = Path("/")) -> int:
    """The cores that it may run on, or fewer under the CPU quota of a container, a batch job or systemd."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([count, *(quota for group in _control_groups("cpu", root) if (quota := _quota(group)))])


def _quota(group: Path) -> int | None:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # cgroup v2 and v1
        with contextlib.suppress(OSError, ValueError):  # "max" means none, as -1 does
            time, period = map(int, " ".join((group / name).read_text() for name in names).split())
            return math.ceil(time / period) if min(time, period) > 0 else None
    return None


def memory(root: Path = Path("/")) -> int:
    """In bytes: the machine's, or less in a container or a batch job. What others use now may be free by then."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for group in _control_groups("memory", root):
        for name in ("memory.max", "memory.limit_in_bytes"):  # cgroup v2 and v1
            with contextlib.suppress(OSError, ValueError):  # "max" means none
                limits.append(int((group / name).read_text()))
    return min(limits)


def release_free_memory() -> None:
    """Hand back the freed blocks that glibc keeps, before work that would otherwise add to them."""
    with contextlib.suppress(AttributeError, OSError, TypeError):  # other C libraries have no such call
        ctypes.CDLL(None).malloc_trim(0)


def _control_groups(controller: str, root: Path) -> Iterator[Path]:
    """Linux's control groups of this process and all above them, as each one's limit binds."""
    with contextlib.suppress(OSError, ValueError):
        for line in os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = PurePosixPath(name.lstrip("/"))
                for mount in (controllers, controller) if controllers else ("",):
                    yield from (root / "sys/fs/cgroup" / mount / each for each in (group, *group.parents))
