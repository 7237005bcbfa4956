import os
import subprocess
import sys
from pathlib import Path

import pytest
from django.core.cache import cache
from django.utils import timezone, translation
from hypothesis import settings as hypothesis_settings

from accounts.models import User
from portal.demo.stand_in_server import StandInServer
from portal.demo.stripe_stand_in import StandIn
from tests.office import Office, on

ROOT = Path(__file__).resolve().parent.parent

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def isolated(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "files"
    settings.MAIL_DIR = tmp_path / "mail"
    cache.clear()  # allauth's rate limits
    with translation.override("en"):
        yield


@pytest.fixture
def office(db, tmp_path):
    return Office(tmp_path)


@pytest.fixture
def staff(admin_client):
    admin_client.cookies["django_language"] = "en"
    return admin_client


@pytest.fixture
def household(client, db):
    """A browser signed in as the first customer, reading English."""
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


@pytest.fixture
def manage(tmp_path):
    """Runs manage.py in a process of its own, on a new DATA_DIR."""
    env = {**os.environ, "DATA_DIR": str(tmp_path / "data"), "DATABASE_URL": ""}
    env["DJANGO_SETTINGS_MODULE"] = "portal.settings"

    def start(*arguments, **more_env):
        return subprocess.Popen(
            [sys.executable, "manage.py", *map(str, arguments)],
            cwd=ROOT,
            env=env | more_env,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(*arguments, status=0, **more_env):
        process = start(*arguments, **more_env)
        out, err = process.communicate(timeout=120)
        assert process.returncode == status, err
        assert "Traceback" not in err
        return out, err

    run.start, run.data_dir = start, tmp_path / "data"
    return run
