"""The page of findings, tables and figures, and its files."""
