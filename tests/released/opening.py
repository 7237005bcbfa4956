"""Putting a release's data where an upgrade finds it, and starting today's code on it."""

import json
import lzma
import os
import shutil
import sqlite3
import zipfile
from contextlib import closing, contextmanager
from urllib.parse import urlsplit
from uuid import uuid4

import psycopg

from tests.released import HERE, data_of
from tests.released.processes import run_module
from tests.servers import query

WAYS = ("migrate", "restore")
KEY_FILES = {"SECRET_KEY": "secret-key", "ENCRYPTION_KEY": "encryption-key"}


def open_and_walk(format_name, way, folder):
    """Returns each step's fault by its name, or None where it passed."""
    data_dir, outcomes = folder / "data", folder / "outcomes.json"
    with empty_database() as url:
        if way == "migrate":
            lay_out_files(data_of(format_name), data_dir)
            load_dump(data_of(format_name), data_dir, url)
        where = {"code": HERE.parent.parent, "data_dir": data_dir, "database_url": url}
        run_module("tests.released.walking", format_name, way, outcomes, **where)
    return json.loads(outcomes.read_text())


@contextmanager
def empty_database():
    """Its URL, which is empty for SQLite."""
    if not (server := os.environ.get("TEST_DATABASE_URL")):
        yield ""
        return
    name = f"released_{uuid4().hex}"
    query(server, f"CREATE DATABASE {name}")
    try:
        yield urlsplit(server)._replace(path=f"/{name}").geturl()
    finally:
        query(server, f"DROP DATABASE {name} WITH (FORCE)")


def lay_out_files(data, data_dir):
    with zipfile.ZipFile(data / "backup.zip") as backup:
        backup.extractall(data_dir, [n for n in backup.namelist() if n.startswith("files/")])
        for name, key in json.loads(backup.read("manifest.json"))["keys"].items():
            (data_dir / KEY_FILES[name]).write_text(key)
    shutil.copytree(data / "uploads", data_dir / "files" / "uploads")


def load_dump(data, data_dir, url):
    dump = data / ("postgresql.sql.xz" if url else "sqlite.sql.xz")
    statements = lzma.decompress(dump.read_bytes()).decode()
    if url:
        with psycopg.connect(url) as database:
            database.execute(statements)
    else:
        with closing(sqlite3.connect(data_dir / "tanebi.sqlite3")) as database:
            database.executescript(statements)
