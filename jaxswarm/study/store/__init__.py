"""The results folder: its manifest and its chunks of trials."""
