"""Objectives in plain Python, evaluated between the parts of a step."""
