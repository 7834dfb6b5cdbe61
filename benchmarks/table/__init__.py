"""The time of a paper's whole table."""
