"""Each kind of job: how it is checked, sized, computed and shown, wherever it runs."""
