"""The product's settings, with state kept apart from any real installation."""

import atexit
import os
import shutil
import tempfile

os.environ["DATA_DIR"] = tempfile.mkdtemp(prefix="tanebi-tests-")
atexit.register(shutil.rmtree, os.environ["DATA_DIR"], ignore_errors=True)
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")
for name in (
    "CELERY_BROKER_URL",
    "EMAIL_URL",
    "SITE_URL",
    "ALLOWED_HOSTS",
    "DEBUG",
    "D_ACCOUNT_CLIENT_ID",
):
    os.environ.pop(name, None)
os.environ["STRIPE_SECRET_KEY"] = ""

from portal.settings import *  # noqa: E402, F403

WHITENOISE_AUTOREFRESH = True  # or each test client lists every static file first
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
