"""A lock between processes that ends with its holder, also on a file system without `flock`.

There the lock is the file itself. It names its holder, who touches it now and then, so that one left by a killed
process is known at once on the same host, and after `STALE_SECONDS` on another.
"""

from __future__ import annotations

import os
import socket
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import psutil

if sys.platform != "win32":
    import fcntl

STALE_SECONDS = 60.0


class Lock:
    """The file at `path` exists while the lock is held."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_marker = False  # whether the file system turned out to have no `flock`
        self._descriptor: int | None = None
        self._released = threading.Event()

    def acquire(self) -> bool:
        """Never waits. Raises `OSError` if the file cannot be made."""
        for _ in range(10):  # the file may vanish or be replaced between any two steps
            try:
                descriptor, created = os.open(self.path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666), True
            except FileExistsError:
                try:
                    descriptor, created = os.open(self.path, os.O_RDWR | getattr(os, "O_NOFOLLOW", 0)), False
                except FileNotFoundError:
                    continue
            try:
                locked = _flock(descriptor)
                self.is_marker = locked is None
                if not (locked or (self.is_marker and (created or self._abandoned(descriptor)))):
                    return False
                if not self._is_current(descriptor):
                    continue
                if locked or created:
                    self._hold(descriptor)
                    return True
            finally:
                if self._descriptor is None:
                    os.close(descriptor)
            self.path.unlink(missing_ok=True)
        return False

    def release(self) -> None:
        """Give the lock up and remove its file. Does nothing if it is not held."""
        if self._descriptor is None:
            return
        self._released.set()
        ours = self._is_current(self._descriptor)
        if self.is_marker:  # Windows cannot remove an open file
            os.close(self._descriptor)
        with suppress(OSError):  # before `flock` ends, so that nobody can hold the lock of a file about to vanish
            if ours:
                self.path.unlink()
        if not self.is_marker:
            os.close(self._descriptor)
        self._descriptor = None

    def _hold(self, descriptor: int) -> None:
        self._descriptor, self._released = descriptor, threading.Event()
        if self.is_marker:
            with suppress(OSError):  # on a full disk, only the file's age speaks for its holder
                os.write(descriptor, f"{socket.gethostname()} {os.getpid()}".encode())
                os.fsync(descriptor)
            threading.Thread(target=self._keep_fresh, args=(self._released,), daemon=True).start()

    def _keep_fresh(self, released: threading.Event) -> None:
        while not released.wait(STALE_SECONDS / 12):
            with suppress(OSError):
                os.utime(self.path)

    def _is_current(self, descriptor: int) -> bool:
        try:
            return os.path.samestat(os.fstat(descriptor), self.path.stat())
        except OSError:
            return False

    def _abandoned(self, descriptor: int) -> bool:
        host, _, process = os.read(descriptor, 300).decode(errors="replace").rpartition(" ")
        touched = os.fstat(descriptor).st_mtime
        if host == socket.gethostname() and process.isdecimal():
            try:
                holder = psutil.Process(int(process))
                # A process that is younger than the file only has the holder's number.
                return bool(holder.status() == psutil.STATUS_ZOMBIE or holder.create_time() > touched + STALE_SECONDS)
            except psutil.NoSuchProcess:
                return True
            except psutil.AccessDenied:
                pass
        with tempfile.TemporaryFile(dir=self.path.parent) as clock:  # the file server's, as hosts' clocks differ
            return os.fstat(clock.fileno()).st_mtime - touched > STALE_SECONDS


def _flock(descriptor: int) -> bool | None:
    """Whether it was granted, or None where there is no such thing."""
    if sys.platform == "win32":
        return None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # ENOSYS, ENOLCK or EOPNOTSUPP, by the mount
        return None
    return True
