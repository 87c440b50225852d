"""Keeping kernels' machine code between runs. No fault of the cache may stop a run, or change its result.

Numba's own cache trusts its files, and uses only the first folder that it can write to.
"""

import contextlib
import hashlib
import marshal
import os
import pickle
import sys
import tempfile
import warnings
import zlib
from collections.abc import Callable, Hashable
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeAlias

import numpy as np
from numba.core import config
from numba.core.caching import CompileResultCacheImpl, IndexDataCacheFile, NullCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from at1sim.runtime.identity import identity

# Numba declares no types for these.
Context: TypeAlias = Any
CompileResult: TypeAlias = Any
_PROBE_BYTES = 1 << 18  # about one kernel
# A kernel's code holds that of all it calls, and the constants that they read, from any file.
_PACKAGE = identity()


class KernelCache(NullCache):
    """One kernel's entries. `on_miss` is told, before a compilation, whether there is room to keep its result."""

    def __init__(self, function: FunctionType, on_miss: Callable[[bool], None], on_loss: Callable[[], None]) -> None:
        self._function, self._on_miss, self._on_loss = function, on_miss, on_loss
        # Taken now, as a file may be edited between its import and the first call.
        dependencies = _dependencies(function)
        foreign = [each for each in dependencies if isinstance(each, FunctionType) and not is_ours(each)]
        self._variant, self._stamp = _variant(dependencies), " ".join([_PACKAGE, *map(_source_digest, foreign)])

    def load_overload(self, sig: Hashable, target_context: Context) -> CompileResult | None:
        rtsys.initialize(target_context)  # all that loading needs of `refresh`, which takes a sixth of a short run
        key = self._key(sig, target_context)
        for file in self._files.values():
            with contextlib.suppress(Exception):  # a damaged pickle can raise anything
                checksum, content = file.load(key)
                if checksum == self._checksum(key, content):
                    return _Codec().rebuild(target_context, pickle.loads(content))
        self._on_miss(any(map(_has_room, self._files)))
        return None

    def save_overload(self, sig: Hashable, cres: CompileResult) -> None:
        if cres.library.has_dynamic_globals:  # addresses that hold only in this process
            return warnings.warn(f"{self._function.__name__} uses a pointer, so it cannot be cached", stacklevel=1)
        key, content = self._key(sig, cres.target_context), dumps(_Codec().reduce(cres))
        for folder, file in self._files.items():
            with contextlib.suppress(OSError):
                if identity() != _PACKAGE:  # edited during this run, so the code may be from either source
                    return None
                folder.mkdir(parents=True, exist_ok=True)
                try:
                    file.load(key)
                except Exception:
                    file.flush()  # saving would read the damaged index too
                return file.save(key, (self._checksum(key, content), content))
        return self._on_loss()

    def _key(self, sig: Hashable, context: Context) -> tuple[Hashable, ...]:
        return str(sig), context.codegen().magic_tuple(), self._variant

    def _checksum(self, key: Hashable, content: bytes) -> int:
        """Of the key and source too: after a failed or simultaneous write, an index may name another entry's file."""
        return zlib.crc32(content, zlib.crc32(repr((key, self._stamp)).encode()))

    @cached_property
    def _files(self) -> dict[Path, IndexDataCacheFile]:
        code = self._function.__code__
        source = Path(code.co_filename)
        name = f"{source.stem}.{code.co_name}-{code.co_firstlineno}-{self._variant[:12]}.{sys.implementation.cache_tag}"
        return {folder: IndexDataCacheFile(str(folder), name, self._stamp) for folder in _folders(source.parent)}


class _Codec(CompileResultCacheImpl):
    def __init__(self) -> None:
        """Numba's would look for a folder, which turning code into bytes and back does not need."""


@cache
def _folders(home: Path) -> list[Path]:
    """Where the kernels of a source folder may be: the usual place, and then the user's own if there is one."""
    name = f"{home.name}_{hashlib.sha256(os.fsencode(home)).hexdigest()[:16]}"
    usual = Path(config.CACHE_DIR, name) if config.CACHE_DIR else home / "__pycache__"  # type: ignore[attr-defined]
    # XDG says to ignore a setting that is empty or relative. With no home folder, `~` stays as it is.
    users = (AppDirs("at1sim", appauthor=False).user_cache_dir, os.path.expanduser("~/.cache/at1sim"))  # noqa: PTH111
    return [usual, *[Path(folder, name) for folder in users if Path(folder).is_absolute()][:1]]


def _dependencies(function: FunctionType) -> list[object]:
    """A kernel, and all that Numba compiles into it which at1sim's own source does not fix.

    That is what it is closed over, such as a material, and the globals that another package's functions read.
    """
    found: list[object] = [function]
    for each in (each for each in found if isinstance(each, FunctionType)):
        reads = [*(cell.cell_contents for cell in each.__closure__ or ()), *(each.__defaults__ or ())]
        if not is_ours(each):
            names, scopes = each.__code__.co_names, [each.__globals__]
            scopes += [vars(module) for name in names if isinstance(module := each.__globals__.get(name), ModuleType)]
            reads += [scope[name] for scope in scopes for name in names if name in scope]
        reads = [getattr(value, "py_func", value) for value in reads if not isinstance(value, ModuleType)]
        found += [value for value in reads if not (isinstance(value, FunctionType) and any(value is f for f in found))]
    return found


def _variant(dependencies: list[object]) -> str:
    """Tells apart the kernels that one piece of source gives for different kinematics, materials and constants."""
    parts = [_place(each.__code__) if isinstance(each, FunctionType) else each for each in dependencies]
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        return hashlib.sha256(repr(parts).encode()).hexdigest()


def _place(code: CodeType) -> tuple[object, ...]:
    """The table of columns tells apart two lambdas on one line."""
    return code.co_filename, code.co_firstlineno, code.co_linetable


def is_ours(function: FunctionType) -> bool:
    return function.__module__.partition(".")[0] == "at1sim"


def _source_digest(function: FunctionType) -> str:
    """Of all the source of the package that defines a function."""
    folders = getattr(sys.modules.get(function.__module__.partition(".")[0]), "__path__", ())
    try:
        source = Path(function.__code__.co_filename).read_bytes()
    except OSError:  # installed without its source
        source = marshal.dumps(function.__code__)
    return " ".join([hashlib.sha256(source).hexdigest(), *(identity(Path(folder)) for folder in folders)])


def _has_room(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(_PROBE_BYTES))
    except OSError:
        return False
    return True
