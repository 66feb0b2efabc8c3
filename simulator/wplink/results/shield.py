"""A file that never fails while HDF5 is using it.

After a write has failed, HDF5 cannot close its file, and the process may die of a segmentation fault. So the error is
held back, and raised once HDF5 has returned.
"""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import IO, Any, Self


class Shield:
    """Stands between h5py and a file, inside a `with` statement. After an error, the file's content is useless."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._position = 0
        self._error: BaseException | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        """Ctrl-C is held back too, as it would be raised inside the methods below."""
        self._file.flush()
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._interrupt)
            self._cleanup.callback(signal.signal, signal.SIGINT, signal.default_int_handler)
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()
        self.check()

    def check(self) -> None:
        """Raise what was held back, if anything was."""
        if self._error is not None:
            raise self._error

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Only note the position, since moving a buffered file may write to it."""
        self._position = offset if whence == os.SEEK_SET else self._file.seek(offset, whence)
        return self._position

    def tell(self) -> int:
        """The position of the next read or write."""
        return self._position

    def read(self, size: int) -> bytes:
        """Whatever cannot be read is returned as zeros."""
        content = b""
        try:
            self._file.seek(self._position)
            content = self._file.read(size)
        except OSError as error:
            self._error = self._error or error
        self._position += size
        return content.ljust(size, b"\0")

    def write(self, content: Any) -> int:
        """Write bytes, or pretend to once the disk has failed."""
        self._change(lambda: self._file.write(content))
        self._position += len(content)
        return len(content)

    def truncate(self, size: int) -> int:
        """Set the file's size, or pretend to once the disk has failed."""
        self._change(lambda: self._file.truncate(size))
        return size

    def flush(self) -> None:
        """Every change is flushed at once."""

    def _change(self, action: Callable[[], object]) -> None:
        if isinstance(self._error, OSError):
            return
        try:
            self._file.seek(self._position)
            action()
            self._file.flush()
        except OSError as error:
            self._error = error

    def _interrupt(self, *_: object) -> None:
        self._error = self._error or KeyboardInterrupt()
