import os
import subprocess
import sys

import jax
import pytest

from jaxswarm.cli import compile_cache

COMPILE = """
import jax, numpy as np
from jaxswarm.cli.startup import start_jax

start_jax()
hits = []
jax.monitoring.register_event_listener(lambda event, **_: hits.append(event.endswith("cache_hits")))
print(jax.jit(lambda x: x + 1)(np.float64(1)), jax.jit(lambda x: x * 3)(np.float64(1)), sum(hits))
"""


def test_short_compiles_are_cached_and_a_truncated_entry_is_replaced(tmp_path):
    def run():
        environment = os.environ | {"JAXSWARM_CACHE_DIR": str(tmp_path)}
        environment.pop("JAX_COMPILATION_CACHE_DIR", None)
        done = subprocess.run(
            [sys.executable, "-c", COMPILE], env=environment, capture_output=True, text=True
        )
        return done.stdout + done.stderr

    assert run() == "2.0 3.0 0\n"
    (folder,) = tmp_path.iterdir()
    assert folder.stat().st_mode & 0o777 == 0o700
    entry, _ = folder.iterdir()
    entry.write_bytes(entry.read_bytes()[:100])
    assert run() == "2.0 3.0 1\n"
    assert compile_cache._is_whole(entry)


def test_a_folder_that_cannot_be_made_means_no_cache(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("JAXSWARM_CACHE_DIR", str(tmp_path / "file" / "cache"))
    before = jax.config.jax_compilation_cache_dir
    compile_cache.enable()
    assert jax.config.jax_compilation_cache_dir == before


@pytest.mark.parametrize(("mode", "used"), [(0o755, True), (0o777, False), (0o720, False)])
def test_a_folder_that_others_could_write_to_is_not_used(mode, used, tmp_path):
    folder = tmp_path / "jaxlib-1"
    folder.mkdir()
    folder.chmod(mode)
    assert compile_cache.private_folder(tmp_path, "1") == (folder if used else None)
    assert folder.stat().st_mode & 0o777 == (0o700 if used else mode)


def test_the_oldest_entries_go_first_and_other_files_stay(tmp_path):
    names = ["notes-cache", "jaxlib-1/a-cache", "jaxlib-2/b-cache", "jaxlib-2/c-cache"]
    for age, name in enumerate(names):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(bytes(10))
        os.utime(tmp_path / name, (age, age))
    compile_cache.trim(tmp_path, 25)
    assert [(tmp_path / name).exists() for name in names] == [True, False, True, True]
