"""Embedded by default, distributed by environment variable. See docs/settings.md."""

import os
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
import environ
from celery.schedules import crontab
from kombu import Queue

from portal.d_account import d_account_app
from portal.keys.files import stored_key
from portal.privacy import OTHERS, close_to_others, own_paths

django_stubs_ext.monkeypatch()
env = environ.Env()

PACKAGE_DIR = Path(__file__).resolve().parent
IS_INSTALLED = (PACKAGE_DIR / "templates").is_dir()  # a wheel carries its assets in the package
ASSETS_DIR = PACKAGE_DIR if IS_INSTALLED else PACKAGE_DIR.parent
DATA_DIR = Path(
    env.str("DATA_DIR", "") or (Path() if IS_INSTALLED else ASSETS_DIR) / "var"
).resolve()
os.umask(OTHERS)  # whatever this process writes, wherever, is for its owner alone
DATA_DIR.mkdir(parents=True, exist_ok=True)

DEMO = False  # only the demo command turns this on, and only for its own process
SECRET_KEY = env.str("SECRET_KEY", "") or stored_key(DATA_DIR / "secret-key")
ENCRYPTION_KEY = env.str("ENCRYPTION_KEY", "")
ENCRYPTION_KEY_FILE = DATA_DIR / "encryption-key"  # only a database with no key yet is given one

SITE_URL = env.str("SITE_URL", "http://127.0.0.1:8000").rstrip("/")
ALLOWED_HOSTS = env.list("ALLOWED_HOSTS", default=[urlsplit(SITE_URL).hostname, "localhost"])
CSRF_FAILURE_VIEW = "portal.views.public.csrf_failure"
CSRF_TRUSTED_ORIGINS = [SITE_URL]
IS_PRODUCTION = SITE_URL.startswith("https:")
DEBUG = env.bool("DEBUG", False) and not IS_PRODUCTION  # its pages show keys and customers' data
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = IS_PRODUCTION
SECURE_REDIRECT_EXEMPT = ["^healthz$"]
SECURE_HSTS_SECONDS = env.int("HSTS_SECONDS", 365 * 24 * 60 * 60) if IS_PRODUCTION else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
TRUSTED_PROXIES = env.int("TRUSTED_PROXIES", None)
ALLAUTH_TRUSTED_PROXY_COUNT = TRUSTED_PROXIES or 0
if ALLAUTH_TRUSTED_PROXY_COUNT:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
DATA_UPLOAD_MAX_NUMBER_FILES = 5  # portal/guarding.py limits their size

INSTALLED_APPS = [
    "portal",
    "accounts",
    "billing",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "portal.admin_site.apps.BackOfficeConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "portal.logs.request_log",
    "portal.guarding.content_security_policy",
    "portal.busy.WhenBusy",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "portal.refusing.WhenUnfit",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "portal.guarding.size_limit",
    "portal.proxy.notice_proxy",
    "portal.codes.codes_in_any_width",
    "accounts.d_account.WhenItIsDown",
    "allauth.account.middleware.AccountMiddleware",
]
ROOT_URLCONF = "portal.urls"
WSGI_APPLICATION = "portal.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.context.site",
            ],
        },
    }
]

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
if env.str("DATABASE_URL", ""):
    DATABASES = {
        "default": {"CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True, **env.db("DATABASE_URL")}
    }
    if env.bool("DATABASE_IS_POOLED", False):  # a cursor would not outlive its transaction
        DATABASES["default"]["DISABLE_SERVER_SIDE_CURSORS"] = True
else:
    DATABASES = {
        "default": {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "tanebi.sqlite3"}
    }
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # SQLite has no row locks. IMMEDIATE makes each transaction wait its turn instead.
    DATABASES["default"]["OPTIONS"] = {
        # Up to 32 MB of cache. A batch of the bill run does not fit in the usual 2.
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA cache_size=-32000",
        "transaction_mode": "IMMEDIATE",
        "timeout": 60 * 60,  # for commands and workers. portal/busy.py shortens it for requests
        "cached_statements": 1000,  # preparing one takes longer than running it
    }
    # A job reports its progress here, while it holds SQLite's one write lock.
    CACHES: dict[str, dict[str, Any]] = {
        "default": {
            "BACKEND": "django.core.cache.backends.filebased.FileBasedCache",
            "LOCATION": DATA_DIR / "cache",
        }
    }
else:
    CACHES = {
        "default": {"BACKEND": "django.core.cache.backends.db.DatabaseCache", "LOCATION": "cache"}
    }
CACHES["default"]["OPTIONS"] = {"MAX_ENTRIES": 100_000}  # it holds the rate limits too

MEDIA_ROOT = DATA_DIR / "files"  # private: served only by views that check who is asking
FILE_UPLOAD_PERMISSIONS = 0o600
STORAGES: dict[str, dict[str, Any]] = {
    "default": {
        "BACKEND": env.str("STORAGE_BACKEND", "billing.toolkit.storage.WholeFileStorage"),
        "OPTIONS": env.json("STORAGE_OPTIONS", default={}),
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
PRIVATE_PATHS = [*own_paths(DATA_DIR, DATABASES["default"], STORAGES["default"])]
close_to_others(PRIVATE_PATHS)
STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS_DIR / "static"]
WHITENOISE_USE_FINDERS = True

MAIL_DIR = DATA_DIR / "mail"
EMAIL_BACKEND = "portal.mail_files.EmlBackend"
EMAIL_TIMEOUT = 30
if env.str("EMAIL_URL", ""):
    globals().update(env.email("EMAIL_URL"))
    EMAIL_BACKEND = EMAIL_BACKEND.replace("django.core.mail.backends.smtp", "portal.smtp")
if env.str("EMAIL_SERVICE", ""):
    EMAIL_BACKEND = f"anymail.backends.{env.str('EMAIL_SERVICE')}.EmailBackend"
ANYMAIL = env.json("ANYMAIL", default={})

CELERY_BROKER_URL = env.str("CELERY_BROKER_URL", "") or "memory://localhost/"
CELERY_TASK_ALWAYS_EAGER = CELERY_BROKER_URL.startswith("memory://")
CELERY_TASK_EAGER_PROPAGATES = True
CELERY_TASK_ACKS_LATE = CELERY_TASK_REJECT_ON_WORKER_LOST = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_HIJACK_ROOT_LOGGER = CELERY_WORKER_REDIRECT_STDOUTS = False
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
# Whoever hands a task over gives up within seconds, as a sweeper finds the stored work.
CELERY_BROKER_TRANSPORT_OPTIONS = {
    "socket_timeout": 3,
    "socket_connect_timeout": 3,
    "max_retries": 0,
}
CELERY_TASK_PUBLISH_RETRY_POLICY = {"max_retries": 1, "interval_start": 0}
CELERY_TASK_QUEUES = [Queue(name, routing_key=name) for name in ("urgent", "billing", "delivery")]
CELERY_TASK_DEFAULT_QUEUE = "urgent"  # mail that someone is waiting for, and the sweepers
CELERY_TASK_ROUTES = {
    "accounts.run_daily": "billing",
    "billing.bill_batch": "billing",
    "billing.charge_cards": "billing",
    "billing.chase_batch": "billing",
    "billing.mend_dates": "billing",
    "billing.reconcile_cards": "billing",
    "billing.run_job": "billing",
    "billing.print_batch": "delivery",
    "billing.send_deliveries": "delivery",
}
CELERY_TASK_IGNORE_RESULT = True
CELERY_BEAT_SCHEDULE_FILENAME = str(DATA_DIR / "beat-schedule")
CELERY_BEAT_SCHEDULE = {
    "sweep-outbox": {"task": "billing.sweep_outbox", "schedule": 60},
    "sweep-runs": {"task": "billing.sweep_runs", "schedule": 60},
    "sweep-jobs": {"task": "billing.sweep_jobs", "schedule": 60},
    "reconcile-cards": {"task": "billing.reconcile_cards", "schedule": 15 * 60},
    "run-daily": {"task": "accounts.run_daily", "schedule": crontab(hour=6, minute=0)},
}

STRIPE_SECRET_KEY = env.str("STRIPE_SECRET_KEY", "")
STRIPE_WEBHOOK_SECRET = env.str("STRIPE_WEBHOOK_SECRET", "")
STRIPE_API_BASE = "https://api.stripe.com"  # the demo and the tests point it at their stand-in
STRIPE_TIMEOUT = 30.0

TIME_ZONE = CELERY_TIMEZONE = "Asia/Tokyo"
USE_TZ = True
LANGUAGE_CODE = "ja"
LANGUAGES = [("ja", "日本語"), ("en", "English")]
LOCALE_PATHS = [ASSETS_DIR / "locale"]

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "my:home"
ACCOUNT_ADAPTER = "accounts.adapter.AccountAdapter"
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*", "password2*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_VERIFICATION = "mandatory"
# A verified address opens the contracts filed under it. A link could be clicked by the real
# customer on behalf of someone else's sign-up; a code has to be typed into that sign-up.
ACCOUNT_EMAIL_VERIFICATION_BY_CODE_ENABLED = True
ACCOUNT_EMAIL_VERIFICATION_SUPPORTS_RESEND = True
MFA_ADAPTER = "accounts.adapter.MfaAdapter"
MFA_SUPPORTED_TYPES = ["totp", "webauthn", "recovery_codes"]
MFA_PASSKEY_LOGIN_ENABLED = True
MFA_WEBAUTHN_ALLOW_INSECURE_ORIGIN = not IS_PRODUCTION  # as on localhost

D_ACCOUNT_CLIENT_ID = env.str("D_ACCOUNT_CLIENT_ID", "")
SOCIALACCOUNT_ADAPTER = "accounts.d_account.SocialAdapter"
SOCIALACCOUNT_PROVIDERS: dict[str, Any] = {
    "openid_connect": {"provider_class": "accounts.d_account.NonceProvider", "APPS": []}
}
if D_ACCOUNT_CLIENT_ID:
    SOCIALACCOUNT_PROVIDERS["openid_connect"]["APPS"] = [
        d_account_app(env.str("D_ACCOUNT_URL"), D_ACCOUNT_CLIENT_ID, env.str("D_ACCOUNT_SECRET"))
    ]

LOG_FORMAT = env.str("LOG_FORMAT", "json" if IS_PRODUCTION else "text")
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "json": {"()": "portal.logs.JsonFormatter"},
        "text": {} if DEBUG else {"()": "portal.logs.TextFormatter"},
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": LOG_FORMAT}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        **{
            name: {"level": env.str("LOG_LEVEL", "INFO" if IS_PRODUCTION else "WARNING")}
            for name in ("accounts", "billing", "portal")
        },
        "django": {"handlers": [], "level": "WARNING"},
        # WeasyPrint warns of missing characters by quoting them, and they may be from a name.
        "weasyprint": {"level": "ERROR"},
        "fontTools": {"level": "ERROR"},
    },
}
