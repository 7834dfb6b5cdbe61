"""The page that sets the measured values beside the published ones."""
