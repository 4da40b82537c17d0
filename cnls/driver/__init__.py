"""Choosing a route, relaxing, and judging the answer."""
