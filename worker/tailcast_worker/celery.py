"""For Celery's own tools, with Tailcast's broker and its TLS: `celery -A tailcast_worker inspect ping`."""

from tailcast_store.settings import SetupError, load_settings
from tailcast_worker.broker import celery_app
from tailcast_worker.redis_url import redis_address

try:
    app = celery_app(redis_address(load_settings()))
except SetupError as error:
    raise SystemExit(f"Error: {error}") from None
