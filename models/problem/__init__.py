"""The problem as arrays, and its change of units."""
