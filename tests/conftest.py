import functools
import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol
from django.core.cache import cache
from django.db.backends.sqlite3.base import SQLiteCursorWrapper
from django.test import Client
from django.utils import timezone, translation
from hypothesis import settings as hypothesis_settings

from accounts.models import User
from billing.apps import has_pending_migrations
from billing.documents.typesetting import whole
from billing.management import base as commands
from billing.toolkit import background
from portal.demo.stand_in_server import StandInServer
from portal.demo.stripe_stand_in import StandIn
from tests.clerk import signed_in
from tests.office import Office, on

ROOT = Path(__file__).resolve().parent.parent

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")


def pytest_configure():
    """Python maps and unmaps memory whenever calls cross the edge of a 16 KB block of frames.

    That is a tenth of the time of these deep tests. One large frame makes it take a large block.
    """
    runtestprotocol.__code__ = runtestprotocol.__code__.replace(co_stacksize=2**17)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.relative_to(ROOT).parts[1] in ("browser", "released", "simulation"):
            item.add_marker(pytest.mark.long)


@functools.lru_cache(2000)
def _converted(query, names, convert=SQLiteCursorWrapper.convert_query):
    return convert(None, query, param_names=names)


def convert_query(_cursor, query, *, param_names=None):
    """Django rewrites the placeholders of a query for SQLite each time that it is run."""
    return _converted(query, param_names and tuple(param_names))


@pytest.fixture(scope="session", autouse=True)
def shared_work():
    """What would come out the same in every test is done once."""
    gc.freeze()  # the collector need not search the loaded modules again
    with pytest.MonkeyPatch.context() as patch:
        # Each command reads the migrations from disk, and the test database never falls behind.
        patch.setattr(commands, "has_pending_migrations", functools.cache(has_pending_migrations))
        # Many tests print the very same page. `_render.__wrapped__` sets it afresh.
        patch.setattr(whole, "_render", functools.cache(whole._render))
        patch.setattr(SQLiteCursorWrapper, "convert_query", convert_query)
        yield


@pytest.fixture(autouse=True)
def isolated(settings, tmp_path, monkeypatch):
    # A test's transaction never commits, and no thread could see into it.
    monkeypatch.setattr(background, "start", lambda task, **arguments: task(**arguments))
    settings.MEDIA_ROOT = tmp_path / "files"
    settings.MAIL_DIR = tmp_path / "mail"
    cache.clear()  # allauth's rate limits
    with translation.override("en"):
        yield


@pytest.fixture
def office(db, tmp_path):
    return Office(tmp_path)


@pytest.fixture
def staff(db):
    return signed_in("admin@example.com", is_superuser=True)


@pytest.fixture
def household(db):
    """A browser signed in as the first customer, reading English."""
    client = Client()
    client.force_login(User.objects.create_user("customer1@example.com"))
    client.cookies["django_language"] = "en"
    return client


@pytest.fixture
def travel(monkeypatch):
    """Sets the day that pages and commands take for today."""
    return lambda day: monkeypatch.setattr(timezone, "localdate", lambda *args: on(day))


@pytest.fixture
def stripe(settings):
    """The real SDK talks to our stand-in on loopback. Its webhooks wait in `events`."""
    events = []
    server = StandInServer(StandIn(on_event=events.append))
    for name, value in server.settings.items():
        setattr(settings, name, value)
    server.stand_in.events = events
    yield server.stand_in
    server.shutdown()
    server.server_close()


class Installation:
    """Runs manage.py in processes of their own, on a new DATA_DIR."""

    def __init__(self, folder):
        self.data_dir = folder / "data"
        self.env = {**os.environ, "DATA_DIR": str(self.data_dir), "DATABASE_URL": ""}
        self.env["DJANGO_SETTINGS_MODULE"] = "portal.settings"

    def start(self, *arguments, output=subprocess.PIPE, **more_env):
        command = [sys.executable, "manage.py", *map(str, arguments)]
        env = self.env | more_env
        return subprocess.Popen(command, cwd=ROOT, env=env, stdout=output, stderr=output, text=True)

    def __call__(self, *arguments, status=0, **more_env):
        process = self.start(*arguments, **more_env)
        out, err = process.communicate(timeout=120)
        assert process.returncode == status, err
        assert "Traceback" not in err
        return out, err

    def on(self, day, *arguments):
        """Runs a command that takes that day for today."""
        script = (
            "import datetime; from django.core import management\n"
            "from django.utils import timezone\n"
            f"timezone.localdate = lambda *args: datetime.date.fromisoformat('{day}')\n"
            f"management.call_command(*{[*map(str, arguments)]})"
        )
        return self("shell", "-v0", "-c", script)


@pytest.fixture(scope="session")
def empty_data_dir(tmp_path_factory):
    """The schema, the tariffs and a fictitious company, to copy."""
    installation = Installation(tmp_path_factory.mktemp("empty"))
    installation("demo", "--empty")
    return installation.data_dir


@pytest.fixture
def manage(tmp_path):
    return Installation(tmp_path)
