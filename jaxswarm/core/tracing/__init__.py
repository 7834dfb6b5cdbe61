"""The user's functions as they are now: traced at each call, and known by their trace."""
