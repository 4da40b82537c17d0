"""Solving the Newton system in the heights, once the slopes are eliminated."""
