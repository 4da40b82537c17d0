"""Everything that a fit is turned into: text, tables, files and pages."""
