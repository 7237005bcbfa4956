"""Key files. The settings import this, so it loads no models."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path


def stored_key(path: Path) -> str:
    """The random key kept at `path`, made on first use and readable by its owner alone."""
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
            draft.write(secrets.token_urlsafe(48))
            draft.flush()
            os.fsync(draft)
            # Linking fails if another process got there first, and then its key stands.
            with suppress(FileExistsError):
                os.link(draft.name, path)
    return path.read_text().strip()
