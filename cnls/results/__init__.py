"""The Fit, its predictions, its summary and its file."""
