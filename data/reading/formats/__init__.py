"""One reader for each family of files that are not text."""
