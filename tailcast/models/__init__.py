"""Every model type, behind the interface in `base`."""
