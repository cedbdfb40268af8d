"""The recursion of a joint model's matrix, its likelihood and its estimate."""
