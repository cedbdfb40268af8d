"""What the joint model types are built from."""
