"""Compiled programs, and the batches of trials that they advance."""
