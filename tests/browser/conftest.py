"""A real server in a process of its own, and the system's Chromium."""

import email
import email.policy
import shutil
import time
from contextlib import contextmanager
from urllib.request import ProxyHandler, build_opener

import pytest
from playwright.sync_api import sync_playwright

from tests.conftest import Installation
from tests.servers import free_port

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


class Site(Installation):
    @contextmanager
    def serving(self, *command):
        port = free_port()
        self.url = self.env["SITE_URL"] = f"http://localhost:{port}"  # passkeys need a name
        log = self.data_dir.with_name("server.log")
        with (
            log.open("w") as file,
            self.start(*(each.format(port=port) for each in command), output=file) as server,
        ):
            try:
                while not _answers(f"{self.url}/healthz"):
                    assert server.poll() is None, log.read_text()
                    time.sleep(0.2)
                yield self
            finally:
                server.terminate()

    def mails(self):
        paths = sorted((self.data_dir / "mail").glob("*.eml"))
        return [
            email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
            for path in paths
        ]

    def load(self, command, text, on=None):
        path = self.data_dir.with_name("table.csv")
        path.write_text(text, "utf-8")
        return self.on(on, command, path) if on else self(command, path)


def _answers(url):
    try:
        return build_opener(ProxyHandler({})).open(url, timeout=5).status == 200
    except OSError:
        return False


@pytest.fixture
def site(tmp_path, empty_data_dir):
    """The tariffs and a fictitious company, and nothing else."""
    site = Site(tmp_path)
    shutil.copytree(empty_data_dir, site.data_dir)
    with site.serving("runserver", "127.0.0.1:{port}", "--noreload"):
        yield site


@pytest.fixture(scope="session")
def demo(tmp_path_factory, empty_data_dir):
    site = Site(tmp_path_factory.mktemp("demo"))
    shutil.copytree(empty_data_dir, site.data_dir)
    with site.serving("demo", "--port", "{port}"):
        yield site


@pytest.fixture
def browser():
    """For one test: while Playwright runs, Django refuses this process its database."""
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    assert path, "These tests need Chromium on PATH. `make test-walks` installs it where it can."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        )


@pytest.fixture
def phone(browser):
    return browser.new_page(locale="ja-JP", viewport={"width": 360, "height": 740})
