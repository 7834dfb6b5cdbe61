"""Trials that were run elsewhere, from CSV files and workbooks."""
