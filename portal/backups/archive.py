"""A backup: one zip of every row, every stored file and the keys. Either database can read it."""

import json
import os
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
from django.core.management.commands import migrate
from django.db import connection, transaction
from django.utils import timezone

from billing.contracts.keys import NeededKey, keys_in, listed_keys, require_keys, reread_keys
from billing.office.resuming.pausing import pause
from billing.rules.errors import BillingError
from billing.toolkit.restores import Restore, unresumed
from billing.toolkit.unfinished_restore import MARK, admitted
from portal.backups import files, rows
from portal.keys.confirming import confirm_keys, first_key
from portal.keys.losing import erase_unreadable, require_agreement
from portal.keys.places import UNREADABLE, count_by_key, places

FORMAT = 2
KEYS = {"SECRET_KEY": "secret-key", "ENCRYPTION_KEY": "encryption-key"}  # and their files


def write_backup(file: IO[bytes], *, with_keys: bool, may_lack_files: bool) -> dict[str, Any]:
    """Safe while the system runs: a file is stored before its row, so rows are copied first."""
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        manifest: dict[str, Any] = {"format": FORMAT, "made_at": timezone.now().isoformat()}
        with rows.snapshot():
            require_keys()
            keys = {"SECRET_KEY": settings.SECRET_KEY, "ENCRYPTION_KEY": listed_keys()}
            manifest["migrations"] = rows.latest_migrations()
            manifest["rows"] = {}
            for model in rows.current_models():
                name = model._meta.db_table
                with archive.open(f"rows/{name}.jsonl", "w", force_zip64=True) as out:
                    manifest["rows"][name] = rows.dump(model, out)
            needed = files.needed()
        manifest["files"], manifest["lost_files"] = files.copy(archive, needed)
        if manifest["lost_files"] and not may_lack_files:
            raise files.refusal(manifest["lost_files"])
        manifest["keys"] = keys if with_keys else {}
        archive.writestr("manifest.json", json.dumps(manifest, indent=1))
    return manifest


def restore(file: IO[bytes], *, erasing: int = 0) -> dict[str, Any]:
    """Into an empty database, or over a restore that was cut short. Work then waits for staff."""
    with _opened(file) as (archive, manifest), admitted():
        rows.require_known(manifest["migrations"])
        found = count_by_key(_tokens(archive, manifest), _keys_for(manifest))
        require_agreement(found[UNREADABLE], erasing)
        made_at = datetime.fromisoformat(manifest["made_at"])
        if not _is_restored(made_at):
            with rows.restoring():
                _load(archive, manifest)
                call_command(migrate.Command(), verbosity=0, skip_checks=True)
                if erasing:
                    erase_unreadable(first_key())
                NeededKey.objects.all().delete()  # the data itself says which it needs
                confirm_keys()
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
    if manifest.get("format") not in range(1, FORMAT + 1):
        raise BillingError("This backup is from a later release. Upgrade first.")
    with archive:
        yield archive, manifest


def _keys_for(manifest: dict[str, Any]) -> dict[str, str]:
    """Those that will be in force once it is restored."""
    in_backup = manifest["keys"].get("ENCRYPTION_KEY")
    return keys_in(settings.ENCRYPTION_KEY or in_backup or listed_keys())


def _tokens(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> Iterator[str]:
    for place in places():
        if (table := place.model._meta.db_table) in manifest["rows"]:
            with archive.open(f"rows/{table}.jsonl") as lines:
                for stored in rows.column(lines, place.column):
                    yield from place.tokens(stored)


def _install_keys(keys: dict[str, str]) -> None:
    for name, key in keys.items():
        if not os.environ.get(name):
            path: Path = settings.DATA_DIR / KEYS[name]
            (draft := path.with_suffix(".new")).touch(mode=0o600)
            draft.write_text(key)
            if (
                path.exists() and path.read_text().strip() != key.strip()
            ):  # other data may rest on it
                path.rename(f"{path}.replaced-{timezone.now():%Y%m%d-%H%M%S}")
            draft.replace(path)
    reread_keys()
