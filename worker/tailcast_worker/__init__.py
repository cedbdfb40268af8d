"""Runs jobs, under Celery or in an embedded pool."""
