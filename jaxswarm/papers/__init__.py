"""The five papers' experiments, their published values, and the verdicts on them."""

from jaxswarm.papers.catalogue import published
from jaxswarm.papers.reproduction import Reproduction, reproduce

__all__ = ["Reproduction", "published", "reproduce"]
