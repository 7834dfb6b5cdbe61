"""Settings for all tests and doctests."""

import os
import tempfile

import jax
import pytest

jax.config.update("jax_enable_x64", True)
# Commands started by tests keep their compile cache away from the user's.
os.environ.setdefault(
    "JAXSWARM_CACHE_DIR", os.path.join(tempfile.gettempdir(), f"jaxswarm-tests-{os.getuid()}")
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """The example of an algorithm or a reproduction compiles for seconds."""
    for item in items:
        if item.nodeid.startswith(("jaxswarm/algorithms/", "jaxswarm/papers/")):
            item.add_marker("slow")
