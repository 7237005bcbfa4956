# Untested: it has never been started. Put a proxy that ends TLS in front of port 8000.
name: tanebi

x-tanebi: &tanebi
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  volumes: [data:/data]
  environment:
    SITE_URL: ${SITE_URL:?}
    EMAIL_URL: ${EMAIL_URL:?}
    DATABASE_URL: postgres://tanebi:${DATABASE_PASSWORD:?}@database/tanebi
    CELERY_BROKER_URL: redis://broker/0
    TRUSTED_PROXIES: 1
  depends_on:
    migrate: { condition: service_completed_successfully }
    broker: { condition: service_started }

services:
  migrate:
    <<: *tanebi
    command: tanebi migrate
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
