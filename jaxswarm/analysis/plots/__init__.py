"""Figures of trials, and the axes, panels and fonts that they share."""
