"""`sh` and Python blocks are run. `console` blocks take minutes, so they are only parsed, unless by `make manual`."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap

import jsonschema
import pytest
import yaml
from support import ROOT, SMALL, cli, write_case

import at1sim
from at1sim.case.examples import catalogue
from at1sim.case.schema import json_schema
from at1sim.cli.group import commands
from benchmarks.gallery import QUESTIONS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
IS_WHOLE = "AT1SIM_WHOLE_MANUAL" in os.environ


def blocks_of(page):
    found = re.findall(r"```(\w+)\n(.*?) *```", page.read_text("utf-8"), re.DOTALL)
    return [(language, textwrap.dedent(block).replace("\\\n", "")) for language, block in found if language != "text"]


def run(words):
    result = cli(*words)
    assert result.returncode == 0, result.stderr
    assert "Warning: step" not in result.stderr


# tests/test_extending.py runs the code in extending.md.
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.long] * (page.stem == "tutorial"))
        for page in PAGES
        if blocks_of(page) and page.stem != "extending"
    ],
)
def test_what_a_page_shows_runs(page, tmp_path, monkeypatch):
    """A block that starts with a file's name is saved. The pages take three other files as given."""
    monkeypatch.chdir(tmp_path)
    write_case(tmp_path / "case.yaml", SMALL)
    (tmp_path / "cases.csv").write_text("mesh.level,xi.h\n2,0.008\n")
    shutil.copy(ROOT / "benchmarks" / "reference" / "cohesive_beam.csv", "test.csv")
    for language, block in blocks_of(page):
        if named := re.match(r"(?:#|//) (\S+\.(?:yaml|geo))\n", block):
            (tmp_path / named[1]).write_text(block, encoding="utf-8")
        if language == "yaml":
            numbers_mended = re.sub(r"(?<![\d.])(\d+)e-", r"\1.0e-", block)  # PyYAML takes 1e-3 for text
            jsonschema.validate(yaml.safe_load(numbers_mended) or {}, json_schema())
        elif language == "python" and "SLURM" not in block:
            subprocess.run([sys.executable, "-c", block], check=True)
        for program, line in re.findall(r"^(at1sim|gmsh) (.*)", block, re.MULTILINE):
            words = shlex.split(line, comments=True)
            if program == "gmsh":
                assert not IS_WHOLE or subprocess.run([program, *words]).returncode == 0
            elif language == "sh" or (IS_WHOLE and "--scheduler" not in words):
                run(words)
            else:
                commands.commands[words[0]].make_context(words[0], words[1:])


def test_the_case_in_the_readme_is_the_example():
    (shown,) = (block for language, block in blocks_of(PAGES[0]) if language == "yaml")
    assert yaml.safe_load(shown) == yaml.safe_load((ROOT / "configs" / "miehe_tension.yaml").read_bytes())


def test_the_gallery_has_every_example_and_each_can_be_read():
    page = (ROOT / "docs" / "gallery.md").read_text("utf-8")
    assert re.findall(r"at1sim init (\S+)`<br>", page) == list(catalogue())
    assert set(QUESTIONS) == set(catalogue())
    assert all(at1sim.load_case(ROOT / "configs" / f"{name}.yaml") for name in catalogue())


def test_the_words_that_the_page_of_warnings_quotes_are_at1sims():
    source = "".join(file.read_text("utf-8") for file in (ROOT / "at1sim").rglob("*.py"))
    source = re.sub(r'"\n\s*f?"', "", source)
    cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs" / "warnings.md").read_text("utf-8"), re.MULTILINE)
    assert [words for cell in cells for words in re.findall("`(.*?)`", cell) if words not in source] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], anchor
