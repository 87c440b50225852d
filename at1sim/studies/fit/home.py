"""A fit's folder: whose it is, and whether the fit in it is this one."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from at1sim.case.writer import flatten, to_data
from at1sim.errors import InputError
from at1sim.plots import page
from at1sim.results import atomic, folder, tables
from at1sim.results.measured.curve import Measured
from at1sim.studies.fit.trials import FAILURE
from at1sim.studies.fit.unknowns import Family

RESULT, PICTURE, TABLE, TRIALS = "fit.json", "fit", "trials.csv", "trials"
_INPUTS = "fit_inputs.json"  # written first, and never removed
_OUTPUTS = (RESULT, folder.CASE, f"{PICTURE}.png", page.NAME, TABLE)
_MARK = "at1sim_fit"


class Home:
    """Until it is `settled`, a folder holds only the first trials. So a fit that was refused needs no --force."""

    def __init__(self, path: Path, family: Family, data: Measured, x: str, y: str) -> None:
        self.path, self._sources = path, (family.file.path, data.path)
        mesh = family.first.mesh
        files = [Path(name).read_bytes() for name in (mesh.file, *(mesh.tags or ())) if name]
        keys = {key: value for key, value in flatten(to_data(family.first)).items() if not key.startswith("output.")}
        self._case = keys | {"mesh.file": _digest(*files), "mesh.tags": None}
        self._aim = {
            "the data": _digest(data.x.tobytes(), data.low.tobytes(), data.high.tobytes()),
            "--x": x,
            "--y": y,
            "--vary": [each.key for each in family.unknowns],
        }

    @contextlib.contextmanager
    def taken(self, resume: bool, force: bool, warn: Callable[[str], None]) -> Iterator[None]:
        folder.require_one_of(resume, force)
        self._earlier()  # before a lock file is put in someone else's folder
        with folder.locked(self.path, warn=warn):
            case, aim = self._earlier()
            if aim and not force:
                self._require_same(case | aim, resume)
            else:
                if force or case != self._case:
                    self._clear()
                self._write({})
            yield

    def settle(self) -> None:
        self._write(self._aim)

    def _earlier(self) -> tuple[dict[str, object], dict[str, object]]:
        for name in (*_OUTPUTS, _INPUTS):
            if any((self.path / name).resolve() == source.resolve() for source in self._sources):
                raise InputError(f"{self.path / name}: the fit would replace its own input; choose another --out")
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            inputs = json.loads((self.path / _INPUTS).read_bytes())[_MARK]
            return dict(inputs["case"]), dict(inputs["aim"])
        if folder.is_run(self.path) or (self.path / folder.SWEEP).exists():
            raise InputError(f"{self.path}: the folder holds a run or a sweep; choose another --out")
        for name in (*_OUTPUTS, TRIALS, _INPUTS):
            if (self.path / name).exists():
                raise InputError(f"{self.path / name}: no fit wrote this, so it is not replaced; choose another --out")
        return {}, {}

    def _require_same(self, earlier: Mapping[str, object], resume: bool) -> None:
        if not resume:
            raise InputError(
                f"{self.path}: the folder holds a fit. Use --resume to go on, --force to replace it, or --out"
            )
        now = self._case | self._aim
        if changed := [key for key in {**now, **earlier} if now.get(key) != earlier.get(key)]:
            raise InputError(
                f"{self.path}: cannot resume a fit that differs in {', '.join(changed)}; use another --out, or --force"
            )

    def _clear(self) -> None:
        tables.remove(self.path / TABLE)
        for name in set(_OUTPUTS) - {TABLE}:
            (self.path / name).unlink(missing_ok=True)
        for trial in filter(folder.is_run, (self.path / TRIALS).glob("*")):
            with folder.locked(trial, patience=30):  # the trials of a killed fit take a moment to notice
                (trial / FAILURE).unlink(missing_ok=True)
                folder.clear(trial)
            folder.remove_if_empty(trial)

    def _write(self, aim: Mapping[str, object]) -> None:
        atomic.write(self.path / _INPUTS, json.dumps({_MARK: {"aim": aim, "case": self._case}}, indent=1) + "\n")


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
