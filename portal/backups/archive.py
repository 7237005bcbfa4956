"""A backup: one zip of every row, every stored file and the keys. Either database can read it."""

import hashlib
import json
import os
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import IO, Any

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection, transaction
from django.utils import timezone

from billing.admin.toolkit.deferring import UPLOADS
from billing.office.resuming.pausing import pause
from billing.rules.errors import BillingError
from billing.toolkit.restores import Restore, unresumed
from billing.toolkit.unfinished_restore import MARK, admitted
from portal.backups import rows

FORMAT = 1
KEYS = {"SECRET_KEY": "secret-key", "ENCRYPTION_KEY": "encryption-key"}  # and their files


def write_backup(file: IO[bytes], *, with_keys: bool) -> dict[str, Any]:
    """Safe while the system runs: a file is stored before its row, so rows are copied first."""
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        manifest: dict[str, Any] = {"format": FORMAT, "made_at": timezone.now().isoformat()}
        with rows.snapshot():
            manifest["migrations"] = rows.latest_migrations()
            manifest["rows"] = {}
            for model in rows.current_models():
                name = model._meta.db_table
                with archive.open(f"rows/{name}.jsonl", "w", force_zip64=True) as out:
                    manifest["rows"][name] = rows.dump(model, out)
        paths = list(_stored_files(""))
        for path in paths:
            out = archive.open(f"files/{path}", "w", force_zip64=True)
            with out, default_storage.open(path) as stored:
                shutil.copyfileobj(stored, out)
        manifest["files"] = len(paths)
        manifest["encryption_key_sha256"] = _fingerprint(settings.ENCRYPTION_KEY)
        manifest["keys"] = {name: getattr(settings, name) for name in KEYS} if with_keys else {}
        archive.writestr("manifest.json", json.dumps(manifest, indent=1))
    return manifest


def _stored_files(folder: str) -> Iterator[str]:
    try:
        folders, names = default_storage.listdir(folder)
    except FileNotFoundError:
        return
    yield from (folder + name for name in names)
    for name in folders:
        if folder + name != UPLOADS:
            yield from _stored_files(f"{folder}{name}/")


def _fingerprint(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def restore(file: IO[bytes]) -> dict[str, Any]:
    """Into an empty database, or over a restore that was cut short. Work then waits for staff."""
    with _opened(file) as (archive, manifest), admitted():
        _require_right_key(manifest)
        rows.require_known(manifest["migrations"])
        made_at = datetime.fromisoformat(manifest["made_at"])
        if not _is_restored(made_at):
            with rows.restoring():
                _load(archive, manifest)
                call_command("migrate", verbosity=0, skip_checks=True)
                pause(made_at)
    return manifest


def _is_restored(made_at: datetime) -> bool:
    """As when the process died after its last step."""
    tables = connection.introspection.table_names()
    if MARK in tables or Restore._meta.db_table not in tables:
        return False
    return unresumed().filter(backup_made_at=made_at).exists()


def _load(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> None:
    """Under the schema of the backup's day."""
    models = rows.prepare_schema(manifest["migrations"])
    for name in archive.namelist():
        path = name.removeprefix("files/")
        if path != name:
            default_storage.delete(path)  # left by an attempt that failed, or the same file
            with archive.open(name) as content:
                default_storage.save(path, File(content))
    with transaction.atomic():
        for model in models:
            table = model._meta.db_table
            if table in manifest["rows"]:
                with archive.open(f"rows/{table}.jsonl") as lines:
                    rows.load(model, lines)
        rows.reset_sequences(models)
        _install_keys(manifest["keys"])


@contextmanager
def _opened(file: IO[bytes]) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    try:
        archive = zipfile.ZipFile(file)
        if archive.testzip():
            raise zipfile.BadZipFile
        manifest = json.loads(archive.read("manifest.json"))
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError) as error:
        raise BillingError("This is not a backup of Tanebi, or it is damaged.") from error
    if manifest.get("format") != FORMAT:
        raise BillingError("This backup is from a later release. Upgrade first.")
    with archive:
        yield archive, manifest


def _require_right_key(manifest: dict[str, Any]) -> None:
    from_backup = not os.environ.get("ENCRYPTION_KEY") and manifest["keys"]
    if (
        not from_backup
        and _fingerprint(settings.ENCRYPTION_KEY) != manifest["encryption_key_sha256"]
    ):
        raise BillingError("ENCRYPTION_KEY is not the key that this backup's data was stored with.")


def _install_keys(keys: dict[str, str]) -> None:
    for name, key in keys.items():
        if not os.environ.get(name):
            path: Path = settings.DATA_DIR / KEYS[name]
            (draft := path.with_suffix(".new")).touch(mode=0o600)
            draft.write_text(key)
            if path.exists() and path.read_text().strip() != key:  # other data may rest on it
                path.rename(f"{path}.replaced-{timezone.now():%Y%m%d-%H%M%S}")
            draft.replace(path)
            setattr(settings, name, key)
