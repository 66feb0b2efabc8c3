"""Compiled kernels on the disk. Whatever goes wrong here costs a compilation, and nothing more.

Numba's own cache lies beside the source, overlooks a change to a kernel that is called from another file, and stops
the program on a damaged file or a full disk. Here each compilation is one file with a checksum, named after all that
decides its code. So there is no index to garble, and reading needs no lock.

Numba has no public way to store a compilation. Each private name that is used instead is looked up only when it is
needed, and inside a guard, so a release that lacks one only compiles in every process.
"""

from __future__ import annotations

import hashlib
import logging
import os
import pickle
import sys
import tempfile
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs

from wplink._kernel_digest import digest
from wplink._lock import Lock
from wplink._version import __version__

PATIENCE_SECONDS = 30.0  # with another process that compiles the same kernel

_CHECKSUM_BYTES = 32
_log = logging.getLogger("wplink")


def keep_on_disk(kernel: Any) -> None:
    """Make a Numba dispatcher load its compilations from `folder`, and store new ones there."""
    with suppress(AttributeError):
        kernel._cache = _KernelCache(kernel, numbas_own=kernel._cache)


@cache
def folder() -> Path | None:
    """The first usable of: NUMBA_CACHE_DIR, the user's cache, and a private temporary folder."""
    user = os.getuid() if hasattr(os, "getuid") else None
    for place in ("chosen", "user", "temporary"):
        with suppress(OSError, RuntimeError, KeyError):  # the last two where the user has no home
            if place == "chosen":
                if not (chosen := os.environ.get("NUMBA_CACHE_DIR", "").strip()):
                    continue
                base = Path(chosen).expanduser().absolute()
            elif place == "user":
                if not (base := platformdirs.user_cache_path("wplink")).is_absolute():
                    continue
            else:
                base = Path(tempfile.gettempdir(), f"wplink-cache-{user}")
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            if place == "temporary" and user is not None and base.lstat().st_uid != user:
                continue  # cached code is executed, so it must not come from someone else's folder
            (kernels := base / "wplink-kernels").mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=kernels).close()
            return kernels
    return None


@cache
def _say_once(message: str) -> None:
    _log.info(message)


class _KernelCache:
    """Stands in for the cache of one dispatcher. Numba calls `load_overload`, and `save_overload` if it compiled."""

    def __init__(self, kernel: Any, numbas_own: Any) -> None:
        self._kernel = kernel
        self._numbas_own = numbas_own
        self._compiling: dict[Any, Lock] = {}  # by signature; makes other processes wait rather than compile too

    def __getattr__(self, name: str) -> Any:
        return getattr(self._numbas_own, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._end_turn(signature)  # that of a compilation which was interrupted
        if (path := self._path(signature)) is not None:
            self._compiling[signature] = _wait_for_turn(path)
            with suppress(Exception):
                compiled = _read(path, context)
                if compiled.signature.args == _argument_types(signature):
                    self._end_turn(signature)
                    return compiled
        reuse = "later runs reuse them" if folder() else "set NUMBA_CACHE_DIR to a writable folder to keep them"
        _say_once(f"Compiling the kernels that this job needs; {reuse}.")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            if (path := self._path(signature)) is not None:
                _write(path, compiled)
        except OSError as error:
            _say_once(f"Compiled kernels cannot be kept in {folder()}: {error.strerror or error}.")
        except Exception as error:
            self._cannot_keep(error)
        finally:
            self._end_turn(signature)

    def _end_turn(self, signature: Any) -> None:
        if (lock := self._compiling.pop(signature, None)) is not None:
            lock.release()

    def _path(self, signature: Any) -> Path | None:
        if (kernels := folder()) is None:
            return None
        try:
            function, settings = self._kernel.py_func, vars(numba.config)
            key = (
                digest(self._kernel, _argument_types(signature)),
                (__version__, sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__),
                (self._kernel.targetctx.codegen().magic_tuple(), settings["BOUNDSCHECK"], settings["OPT"]),
            )
        except Exception as error:
            self._cannot_keep(error)
            return None
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        return kernels / f"{name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.kernel"

    def _cannot_keep(self, error: Exception) -> None:
        _log.debug("The kernel %s cannot be kept: %r", self._kernel, error)
        _say_once("Some kernels cannot be kept on the disk, so this process compiles them for itself.")


def _argument_types(signature: Any) -> tuple[Any, ...]:
    from numba.core.sigutils import normalize_signature

    return tuple(normalize_signature(signature)[0])


def _read(path: Path, context: Any) -> Any:
    from numba.core.compiler import CompileResult

    stored = path.read_bytes()
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        raise ValueError(f"{path} is damaged")
    context.refresh()
    return CompileResult._rebuild(context, *pickle.loads(content))


def _write(path: Path, compiled: Any) -> None:
    from numba.core.serialize import dumps

    if compiled.library.has_dynamic_globals:
        raise ValueError("its code holds an address, which is valid only in this process")
    content = dumps(compiled._reduce())
    draft = path.with_suffix(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def _wait_for_turn(path: Path) -> Lock:
    """Wait, for a while, until the kernel at `path` exists or nobody else is compiling it."""
    lock, began = Lock(path.with_suffix(".lock")), time.monotonic()
    with suppress(OSError):
        while not path.exists() and not lock.acquire():
            waited = time.monotonic() - began
            if waited >= PATIENCE_SECONDS:
                break
            if waited > 2:
                _say_once("Waiting for another process that is compiling the same kernels.")
            time.sleep(0.05)
    return lock
