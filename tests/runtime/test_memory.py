import psutil
import pytest
from support import SMALL, solve, strip

import at1sim
from at1sim.problem import geometry
from at1sim.runtime import resources


@pytest.mark.parametrize(
    ("groups", "name", "text", "expected"),
    [
        ("0::/job/step", "job/memory.max", 5000, 5000),
        ("4:memory:/job", "memory/job/memory.limit_in_bytes", 7000, 7000),
        ("0::/", "memory.max", "max", psutil.virtual_memory().total),
    ],
)
def test_limits(tmp_path, groups, name, text, expected):
    for path, content in ((tmp_path / "proc/self/cgroup", groups), (tmp_path / "sys/fs/cgroup" / name, text)):
        path.parent.mkdir(parents=True)
        path.write_text(f"{content}\n")
    assert resources.memory(tmp_path) == expected


def test_a_mesh_that_cannot_fit_is_refused_before_it_is_made(monkeypatch):
    monkeypatch.setattr(resources, "memory", lambda: 2e9)
    with pytest.raises(at1sim.InputError, match=r"mesh.cells: .*4,004,001 nodes, .* GB .* allows 2.0 GB"):
        solve(**strip(mesh={"rectangle": [1, 0.25], "cells": [2000, 2000]}))


def test_refinement_stops_before_it_runs_out(monkeypatch):
    monkeypatch.setattr(resources, "memory", lambda: 2e5)
    monkeypatch.setattr(geometry, "_ALWAYS_FITS", 0)
    with pytest.raises(at1sim.SolverError, match=r"refinement needs .* of memory"):
        solve(**SMALL)
