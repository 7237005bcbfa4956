"""One installation, worked through its commands and admin pages, and killed or lost at will."""

import csv
import json
import os
import shutil
import signal
import sys
from collections import Counter
from io import StringIO
from itertools import count

from django.conf import settings
from django.contrib.contenttypes.models import ContentType
from django.core.cache import cache
from django.core.management import CommandError, call_command
from django.db import connection

from tests.clerk import select, signed_in, submit, words

_names = count()


class Office:
    def __init__(self, folder, log):
        self.folder, self.log, self.refusals = folder, log, []
        self.lose_everything()
        empty, database = folder.parent / "empty", settings.DATA_DIR / "tanebi.sqlite3"
        if empty.exists():  # from an earlier seed, as migrating takes longer than the story
            shutil.copy(empty, database)
            return
        self.run("migrate", "--verbosity", 0, "--skip-checks")
        self.run("demo", "--empty")
        connection.close()
        if database.exists():
            shutil.copy(database, empty)

    def lose_everything(self):
        if connection.vendor == "postgresql":
            connection.cursor().execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        connection.close()
        for path in settings.DATA_DIR.glob("tanebi.sqlite3*"):
            path.unlink()
        shutil.rmtree(settings.MEDIA_ROOT, ignore_errors=True)
        ContentType.objects.clear_cache()
        cache.clear()
        self.sign_out()

    def attempt(self, *arguments):
        """Returns the command's output, or None if it fails."""
        out, err = StringIO(), StringIO()
        try:
            call_command(*map(str, arguments), stdout=out, stderr=err)
        except CommandError as error:
            self.said = f"{err.getvalue()}{error}"
            return None
        else:
            self.said = err.getvalue()
            return out.getvalue()
        finally:
            self.log(f"$ {' '.join(map(str, arguments))}: {self.said.strip()}")

    def run(self, *arguments):
        """A command that should not fail."""
        if (output := self.attempt(*arguments)) is None:
            self.refusals.append(f"{arguments[0]}: {self.said}")
        return output or ""

    def run_until_killed(self, step, *arguments):
        """Kill it that many steps after it first opens a file in the outbox.

        A step is a statement, a commit, or an act on a file.
        """
        connection.close()
        if child := os.fork():
            was_killed = os.waitpid(child, 0)[1] == signal.SIGKILL
            self.log(f"$ {arguments[0]}: {'killed at' if was_killed else 'ended before'} {step}")
            return was_killed
        steps, outbox = [], str(self.outbox)

        def take_step():
            steps.append(None)
            if len(steps) > step:
                os.kill(os.getpid(), signal.SIGKILL)

        def counted(act):
            return lambda *given: (steps and take_step(), act(*given))[1]

        def on_file(event, details):
            is_writing = event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)
            if (is_writing or event == "os.rename") and outbox in str(details[0]):
                take_step()

        try:
            sys.addaudithook(on_file)
            connection.commit = counted(connection.commit)
            with connection.execute_wrapper(counted(lambda execute, *given: execute(*given))):
                self.attempt(*arguments)
        finally:
            os._exit(0)

    @property
    def outbox(self):
        (folder := self.folder / "outbox").mkdir(exist_ok=True)
        return folder

    def file(self, content, suffix="csv"):
        path = self.folder / f"{next(_names)}.{suffix}"
        path.write_bytes(content)
        return path

    def table(self, rows):
        text = StringIO()
        writer = csv.DictWriter(text, [*dict.fromkeys(key for row in rows for key in row)])
        writer.writeheader()
        writer.writerows(rows)
        return self.file(text.getvalue().encode())

    def listing(self, *arguments):
        return [*map(json.loads, self.run(*arguments, "--format", "json").splitlines())]

    def money_held(self):
        """What each customer has been billed, less what they owe."""
        held = Counter()
        for invoice in self.listing("export_invoices"):
            held[invoice["customer_number"]] += invoice["total"]
        held.subtract(self.balances())
        return held

    def balances(self):
        return {
            row["customer_number"]: row["balance"] for row in self.listing("report", "balances")
        }

    def sign_out(self):
        self._browser = None

    def press(self, record, slug, *, agrees=lambda: True, **values):
        """Submit one of a record's tasks. `agrees` is the answer, if it asks to be confirmed."""
        if not self._browser:
            self._browser = signed_in(f"clerk{next(_names)}@example.com", is_superuser=True)
        url = f"/admin/billing/{record._meta.model_name}/{record.pk}/{slug}/"
        page = self._browser.get(url)
        if page.status_code != 200:
            self.refusals.append(f"{url}: no such button ({page.status_code})")
            return
        page = submit(self._browser, page, **values)
        if select(page, "[name=previewed]"):
            if not agrees():
                self.log(f"{url} {values}: not confirmed")
                return
            page = submit(self._browser, page)
        self.log(f"{url} {values}")
        if page.status_code != 200 or not page.redirect_chain:
            errors = [each.text() for each in select(page, ".errorlist")]
            self.refusals.append(f"{url}: {errors or words(page)}")
