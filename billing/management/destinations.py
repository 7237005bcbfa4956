"""Where a command's file goes. One on a disk appears whole or not at all."""

import glob
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import UnsupportedOperation
from pathlib import Path
from typing import IO, Protocol

from django.core.management.base import CommandError, OutputWrapper

DESCRIPTORS = (Path("/dev"), Path("/dev/fd"), Path("/proc/self/fd"))  # as in /dev/stdout


class Destination(Protocol):
    def present(self, most: int = -1) -> bytes:
        """What writing would destroy, or its first bytes."""

    def stage(self, content: bytes) -> None:
        """Do all that can be done without anyone seeing the file."""

    def place(self) -> None:
        """Hand over what is staged. Once this returns, it is all there."""


@contextmanager
def destination(path: Path | None, stdout: OutputWrapper) -> Iterator[Destination]:
    """Fails at once if `path` cannot be written. None is standard output."""
    try:
        if path is None:
            with _standard_output(stdout) as stream:
                yield stream
        elif _is_device(path):
            with path.open("ab") as device:
                yield _Stream(device)
        else:
            with _drafted(path) as drafted:
                yield drafted
    except OSError as error:
        raise CommandError(f"{path or 'Standard output'}: {error.strerror}.") from error


@contextmanager
def output_file(path: Path) -> Iterator[IO[bytes]]:
    """For content that is written piece by piece."""
    try:
        if _is_device(path):
            with path.open("wb") as device:
                _protect(device.fileno())
                yield device
        else:
            with _drafted(path) as drafted:
                yield drafted.file
                drafted.stage(b"")
                drafted.place()
    except OSError as error:
        raise CommandError(f"{path}: {error.strerror}.") from error


def protect_standard_output(stdout: OutputWrapper) -> None:
    with suppress(UnsupportedOperation):
        _protect(stdout.fileno())


def _protect(descriptor: int) -> None:
    """A file that the shell made, as for `> debits.txt`, is mostly open to all."""
    if stat.S_ISREG(mode := os.fstat(descriptor).st_mode):
        with suppress(PermissionError):  # it is another user's
            os.fchmod(descriptor, mode & stat.S_IRWXU)


def _is_device(path: Path) -> bool:
    return path.absolute().parent in DESCRIPTORS or (path.exists() and not path.is_file())


@contextmanager
def _drafted(path: Path) -> Iterator["_File"]:
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            yield _File(target, draft, file)
    finally:
        draft.unlink(missing_ok=True)


class _File:
    def __init__(self, target: Path, draft: Path, file: IO[bytes]) -> None:
        self.target, self.draft, self.file = target, draft, file

    def present(self, most: int = -1) -> bytes:
        if not self.target.exists():
            return b""
        with self.target.open("rb") as file:
            return file.read(most)

    def stage(self, content: bytes) -> None:
        _write(self.file, content)

    def place(self) -> None:
        self.draft.replace(self.target)
        for left_by_a_kill in self.target.parent.glob(f".{glob.escape(self.target.name)}.*.part"):
            left_by_a_kill.unlink(missing_ok=True)
        folder = os.open(self.target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)  # or a power cut could undo the renaming
        finally:
            os.close(folder)


class _Stream:
    def __init__(self, file: IO[bytes] | OutputWrapper) -> None:
        self.file, self.content = file, b""

    def present(self, most: int = -1) -> bytes:
        return b""

    def stage(self, content: bytes) -> None:
        self.content = content

    def place(self) -> None:
        if isinstance(self.file, OutputWrapper):
            self.file.write(self.content.decode(), ending="")
        else:
            _write(self.file, self.content)


@contextmanager
def _standard_output(stdout: OutputWrapper) -> Iterator[_Stream]:
    """Past Python's own stream, which under PYTHONUNBUFFERED overlooks a short write."""
    try:
        descriptor = stdout.fileno()
    except UnsupportedOperation:  # `call_command` was given a StringIO
        yield _Stream(stdout)
    else:
        with open(descriptor, "wb", closefd=False) as file:
            yield _Stream(file)


def _write(file: IO[bytes], content: bytes) -> None:
    _protect(file.fileno())
    file.write(content)
    file.flush()
    if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        os.fsync(file)
