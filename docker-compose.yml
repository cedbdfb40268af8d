# Needs POSTGRES_PASSWORD and TAILCAST_API_KEYS, in the environment or in .env. See docs/operations.md.
name: tailcast

x-settings: &settings
  TAILCAST_DATABASE_URL: postgresql://tailcast@postgres:5432/tailcast
  # Apart from the URL, so that any character may be in it.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to a secret of your own}
  TAILCAST_BROKER_URL: redis://redis:6379/0

x-tailcast: &tailcast
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  environment: *settings
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: tailcast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to a secret of your own}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while it first sets itself up, it answers on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tailcast]
      interval: 2s
      retries: 30

  redis:
    image: redis:7
    restart: unless-stopped
    # Its queues are rebuilt from the database, so there is nothing to save.
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      retries: 30

  migrate:
    <<: *tailcast
    command: [migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *tailcast
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *settings
      TAILCAST_API_KEYS: ${TAILCAST_API_KEYS:?set TAILCAST_API_KEYS to name:key with a secret of your own}
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz', timeout=5)"]
      interval: 10s
      start_period: 90s

  worker:
    <<: *tailcast
    command: [worker, --concurrency, "${TAILCAST_CONCURRENCY:-2}"]
    healthcheck:
      test: [CMD, tailcast, worker, --check]
      interval: 30s
      timeout: 20s
      start_period: 90s

volumes:
  postgres:
