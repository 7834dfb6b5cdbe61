"""Where solutions live: their shape, their bounds, and the kinds of their variables."""
