"""The bundled cases."""

from pathlib import Path
from typing import NamedTuple

from at1sim.case.kinds import nearest, quoted
from at1sim.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries them inside the package, and a checkout beside it.
_FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
_GROUPS = (
    "In the plane",
    "Concrete",
    "With inertia",
    "Solids",
    "Anti-plane shear",
    "The paper's model",
    "The paper's runs",
)


class Example(NamedTuple):
    group: str
    description: str


def catalogue() -> dict[str, Example]:
    """By name, with each group together. A file's first line is `# Group: description`."""
    found = {}
    for file in sorted(_FOLDER.rglob("*.yaml")):
        group, _, text = file.read_text("utf-8").partition("\n")[0].lstrip("# ").partition(": ")
        found[file.relative_to(_FOLDER).with_suffix("").as_posix()] = Example(group, text[0].upper() + text[1:])
    return dict(sorted(found.items(), key=lambda item: _GROUPS.index(item[1].group)))


def copy_example(name: str, target: Path, overwrite: bool) -> list[Path]:
    """Write the case, then its mesh and that mesh's source if it has them."""
    name = name.removesuffix(".yaml")
    if name not in catalogue():
        raise InputError(f"no example is called {quoted(name)}; {nearest(name, catalogue())}")
    sources = [file for suffix in ("yaml", "msh", "geo") if (file := _FOLDER / f"{name}.{suffix}").exists()]
    copies = {target / source.name: source.read_bytes() for source in sources}
    for copy, content in copies.items():
        if copy.exists() and not overwrite and copy.read_bytes() != content:
            raise InputError(f"{copy}: a different file has this name; move it, or use --force")
    for copy, content in copies.items():
        copy.write_bytes(content)
    return list(copies)
