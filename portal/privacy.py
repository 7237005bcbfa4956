"""Keeping an installation's files from the machine's other users."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

OTHERS = 0o077
IN_DATA_DIR = (
    *("tanebi.sqlite3*", "files", "mail", "cache", "demo"),
    *("secret-key*", "encryption-key*", "beat-schedule*", "stripe-stand-in.json"),
)


def own_paths(data_dir: Path, database: dict[str, Any], storage: dict[str, Any]) -> Iterator[Path]:
    with suppress(OSError):
        entries = [each for each in data_dir.iterdir() if each.name != "lost+found"]
        ours = [each for each in entries if any(fnmatch(each.name, to) for to in IN_DATA_DIR)]
        yield from ours
        if ours == entries:  # a folder that is shared, as /srv is, is not ours to close
            yield data_dir
    if database["ENGINE"].endswith("sqlite3"):
        yield from (Path(f"{database['NAME']}{end}") for end in ("", "-wal", "-shm", "-journal"))
    is_on_disk = storage["BACKEND"].endswith(("WholeFileStorage", "FileSystemStorage"))
    if is_on_disk and (folder := storage["OPTIONS"].get("location")):
        yield Path(folder)


def open_to_others(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        with suppress(OSError):
            if path.stat().st_mode & OTHERS:
                yield path


def close_to_others(paths: Iterable[Path]) -> None:
    """A folder is closed after all that is in it, so one that is closed need not be searched."""
    for path in open_to_others(paths):
        for folder, folders, files in os.walk(path, topdown=False):
            for inside in (Path(folder, name) for name in files + folders):
                if not inside.is_symlink():
                    _close(inside)
        _close(path)


def _close(path: Path) -> None:
    with suppress(OSError):  # gone, or another user's, which `check --deploy` reports
        path.chmod(path.stat().st_mode & 0o7777 & ~OTHERS)
