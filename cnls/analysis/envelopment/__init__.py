"""Data envelopment analysis (DEA) and the free disposal hull (FDH)."""
