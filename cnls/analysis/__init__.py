"""What is done with a fit: efficiency analysis, the hedonic study, and the bootstrap."""
