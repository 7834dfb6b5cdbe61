"""Checkpoints and saved states."""
