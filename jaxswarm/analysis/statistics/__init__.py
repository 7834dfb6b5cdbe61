"""Descriptions, tests and comparisons of trials."""
