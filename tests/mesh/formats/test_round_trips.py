"""Random bodies come back from every format, and a file that is cut off never gives another body in silence."""

import numpy as np
import pytest
from mesh_writers import WRITERS, assert_same_body, random_solid, write_random

from at1sim import InputError
from at1sim.mesh.formats.files import read_mesh

NO_COUNTS = ("a.obj",)  # a cut between two lines leaves a valid file
PLANE_ONLY = ("cubit.g", ".ply", ".obj", ".off", ".stl", ".wkt")


@pytest.mark.parametrize("name", WRITERS)
def test_a_random_body_reads_back(tmp_path, name):
    for seed in range(4):
        body, names, path, tags = write_random(tmp_path, name, seed)
        specimen = read_mesh(path, tags)
        assert_same_body(specimen, body, names)
        assert all("were joined" in note for note in specimen.notes)
        assert specimen.notes or not name.endswith((".stl", ".wkt"))


@pytest.mark.parametrize("name", [name for name in WRITERS if not name.endswith(PLANE_ONLY)])
def test_a_random_solid_reads_back(tmp_path, name):
    for seed, element in enumerate(
        ["tetrahedron"] if name.endswith((".xml", ".gz", ".h5m")) else ["tetrahedron", "hexahedron"]
    ):
        body = random_solid(seed, element)
        names, *tags = WRITERS[name](tmp_path / name, body)
        specimen = read_mesh(tmp_path / name, tags)
        assert_same_body(specimen, body, names)
        assert all("were joined" in note for note in specimen.notes)


@pytest.mark.parametrize("name", [name for name in WRITERS if name not in NO_COUNTS])
def test_a_cut_file_is_never_misread(tmp_path, name):
    body, names, path, tags = write_random(tmp_path, name, 5)
    generator, refusals = np.random.default_rng(0), 0
    for file in sorted(tmp_path.iterdir()):
        content = file.read_bytes()
        for size in [*generator.integers(len(content), size=12), *range(len(content) - 4, len(content))]:
            file.write_bytes(content[:size])
            try:
                specimen = read_mesh(path, tags)
            except InputError as error:
                assert file.name in str(error)
                refusals += 1
            else:
                if not any("cut off" in note for note in specimen.notes):
                    assert_same_body(specimen, body, {tag: n for tag, n in names.items() if n in specimen.groups})
        file.write_bytes(content)
    assert refusals >= 6
