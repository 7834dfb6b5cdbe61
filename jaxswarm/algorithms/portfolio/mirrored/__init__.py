"""The evolution strategy of noisy problems and large models."""

from jaxswarm.algorithms.portfolio.mirrored.state import Mirrored, first_gaussian, restarted
from jaxswarm.algorithms.portfolio.mirrored.strategy import generation, learn

__all__ = ["Mirrored", "first_gaussian", "generation", "learn", "restarted"]
