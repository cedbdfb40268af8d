"""Settings, tables and the job state machine."""
