"""From a joint model to a portfolio's law and its contributions."""
