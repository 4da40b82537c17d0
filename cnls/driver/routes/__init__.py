"""The ways from a problem to a solver."""
