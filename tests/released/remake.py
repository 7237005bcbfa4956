"""`python -m tests.released.remake format_N` makes that format's data with its released commit.

It needs git, PostgreSQL and packages that the commit can run on: format 1 also needs
beautifulsoup4. The tests do not run it.
"""

import lzma
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.released import HERE, data_of, part
from tests.released.processes import run_module
from tests.servers import Postgres


def remake(format_name, scratch):
    code, made, data_dir = scratch / "code", scratch / "made", scratch / "sqlite"
    check_out(part(format_name).COMMIT, code)
    made.mkdir()

    run_module("tests.released.recording", "play", format_name, made, code=code, data_dir=data_dir)
    shutil.copytree(data_dir / "files" / "uploads", made / "uploads")  # a backup leaves them out
    with closing(sqlite3.connect(data_dir / "tanebi.sqlite3")) as database:
        compress("\n".join(database.iterdump()), made / "sqlite.sql.xz")
    # Only now, since asking signs a clerk in and writes to the audit log.
    run_module("tests.released.recording", "ask", format_name, made, code=code, data_dir=data_dir)

    if (HERE / format_name / "mistakes.py").exists():
        where = {"code": code, "data_dir": scratch / "mistakes"}
        run_module("tests.released.recording", "mistakes", format_name, made, **where)

    # The release moves its own data over, so both dumps share one set of files and keys.
    with Postgres("fsync=off") as server:
        url = server.new_database("released")
        where = {"code": code, "data_dir": scratch / "postgresql", "database_url": url}
        run_module("manage", "restore", made / "backup.zip", **where)
        compress(pg_dump(url), made / "postgresql.sql.xz")

    shutil.rmtree(data_of(format_name), ignore_errors=True)
    shutil.copytree(made, data_of(format_name), copy_function=shutil.copyfile)


def check_out(commit, folder):
    """The commit's files, with today's copy of this package among them."""
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=HERE.parent.parent)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    shutil.copytree(HERE, folder / "tests" / "released", dirs_exist_ok=True)


def pg_dump(url):
    """Plain statements, without psql's backslash commands, so that psycopg can load them."""
    command = ["pg_dump", "--inserts", "--no-owner", "--no-privileges", url]
    lines = subprocess.check_output(command).decode().split("\n")
    return "\n".join(each for each in lines if not each.startswith((r"\restrict", r"\unrestrict")))


def compress(text, path):
    path.write_bytes(lzma.compress(text.encode()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        remake(sys.argv[1], Path(folder))
