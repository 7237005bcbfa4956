"""Running a module on an installation of its own, away from pytest's settings and database."""

import os
import subprocess
import sys

# Nothing else is passed on, so a developer's EMAIL_URL or keys cannot reach the installation.
PASSED_ON = ("PATH", "HOME", "LANG", "TMPDIR", "LD_LIBRARY_PATH", "DYLD_FALLBACK_LIBRARY_PATH")


def run_module(module, *arguments, code, data_dir, database_url=""):
    env = {name: os.environ[name] for name in PASSED_ON if name in os.environ} | {
        "DJANGO_SETTINGS_MODULE": "portal.settings",
        "DATA_DIR": str(data_dir),
        "DATABASE_URL": database_url,
        "ALLOWED_HOSTS": "testserver",
        "PYTHONUTF8": "1",
    }
    command = [sys.executable, "-m", module, *map(str, arguments)]
    done = subprocess.run(
        command, cwd=code, env=env, input="", capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, f"{module} failed:\n{done.stderr}"
