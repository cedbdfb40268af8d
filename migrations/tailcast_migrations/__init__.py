"""Alembic migrations, for Postgres and SQLite alike. Revisions are numbered in order: 0001, 0002, ..."""

#: The latest revision. A start compares it with the database's without importing Alembic.
HEAD = "0004"
