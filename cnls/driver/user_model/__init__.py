"""Solving and certifying a model that the user may have changed."""
