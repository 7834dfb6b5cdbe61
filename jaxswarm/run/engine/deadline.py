"""The clock of a run that has `max_seconds`."""

import time


class Deadline:
    """Started once the program is compiled, which may take up to half of the time allowed."""

    def __init__(self, seconds: float, called_at: float, iteration: int) -> None:
        self._began, self.first_iteration = time.monotonic(), iteration
        self._allowed = max(seconds - (self._began - called_at), seconds / 2)

    @property
    def share(self) -> float:
        return (time.monotonic() - self._began) / self._allowed

    def last_iteration(self, iteration: int) -> float:
        """Where the time will end, at the speed so far."""
        return self.first_iteration + (iteration - self.first_iteration) / max(self.share, 1e-12)
