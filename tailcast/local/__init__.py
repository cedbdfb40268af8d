"""Runs jobs in the caller's process, with no server, database or queue. docs/client.md describes it."""
