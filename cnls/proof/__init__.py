"""Repairing a point, making its slopes unique, and certifying it."""
