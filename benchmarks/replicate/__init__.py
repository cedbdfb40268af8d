"""The five papers' studies, run through the public API. docs/replication.md discusses the tables."""
