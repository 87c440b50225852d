"""Linux's control groups, through which containers, batch jobs and systemd limit a process."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def binding(controller: str, root: Path) -> Iterator[Path]:
    """This process's and all above them, as each one's limit binds. A container may see its own as the top."""
    with contextlib.suppress(OSError, ValueError):
        for line in os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = PurePosixPath(name.lstrip("/"))
                for mount in (controllers, controller) if controllers else ("",):
                    yield from (root / "sys/fs/cgroup" / mount / each for each in (group, *group.parents))
