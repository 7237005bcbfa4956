# Untested: it has never been started. Put a proxy that ends TLS in front of port 8000.
name: tanebi

x-tanebi: &tanebi
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  volumes: [data:/data]
  environment:
    SITE_URL: ${SITE_URL:?}
    DATABASE_URL: postgres://tanebi@database/tanebi
    PGPASSWORD: ${DATABASE_PASSWORD:?} # apart from the URL, so that no character needs escaping
    CELERY_BROKER_URL: redis://broker/0
    TRUSTED_PROXIES: 1
    # These are passed on when they are set. docs/settings.md explains each.
    SECRET_KEY:
    ENCRYPTION_KEY:
    EMAIL_URL:
    EMAIL_SERVICE:
    ANYMAIL:
    STRIPE_SECRET_KEY:
    STRIPE_WEBHOOK_SECRET:
    D_ACCOUNT_CLIENT_ID:
    D_ACCOUNT_SECRET:
    D_ACCOUNT_URL:
    STORAGE_BACKEND:
    STORAGE_OPTIONS:
    ALLOWED_HOSTS:
    HSTS_SECONDS:
    LOG_FORMAT:
    LOG_LEVEL:
  depends_on:
    migrate: { condition: service_completed_successfully }
    broker: { condition: service_started }

services:
  migrate:
    <<: *tanebi
    command: sh -c "tanebi check --deploy && tanebi migrate"
    restart: "no"
    depends_on:
      database: { condition: service_healthy }
  web:
    <<: *tanebi
    ports: ["127.0.0.1:8000:8000"]
  urgent:
    <<: *tanebi
    command: celery -A portal worker --queues urgent --concurrency 2
  bulk:
    <<: *tanebi
    command: celery -A portal worker --queues billing,delivery
  beat:
    <<: *tanebi
    command: celery -A portal beat
  database:
    image: postgres:16
    command: postgres -c jit=off -c random_page_cost=1.1 -c work_mem=64MB
    shm_size: 1gb # parallel queries need more than the usual 64 MB
    restart: unless-stopped
    volumes: [database:/var/lib/postgresql/data]
    environment:
      POSTGRES_USER: tanebi
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?}
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username tanebi
      interval: 5s
  broker:
    image: redis:7
    restart: unless-stopped

volumes:
  data:
  database:
