"""The formulas of the classic test functions."""
