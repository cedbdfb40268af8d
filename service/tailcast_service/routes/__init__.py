"""The routes: one module for each subject, each with `register(app)`."""
