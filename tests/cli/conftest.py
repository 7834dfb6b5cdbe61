import jax
import pytest

from jaxswarm.cli import main
from jaxswarm.run.engine import cache


@pytest.fixture
def jaxswarm(capsys, monkeypatch, tmp_path):
    """Run a command in this process, in an empty folder; give its status, output and errors."""

    def run(line, *more):
        status = main([*line.split(), *more])
        return status, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    monkeypatch.setattr(cache, "enable_cache", lambda: None)
    yield run
    jax.config.update("jax_enable_x64", True)
