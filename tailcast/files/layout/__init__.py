"""The third stage: where the table, its header, its dates and its series lie."""
