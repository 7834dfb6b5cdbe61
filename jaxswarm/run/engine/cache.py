"""Compiled programs that are kept between processes."""

import contextlib
import functools
import hashlib
import importlib.metadata
import os
import platform
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

import jax
import jaxlib
import numpy as np

import jaxswarm
from jaxswarm.run.engine import cache_folder

_folder: Path | None = None
_stderr_lock = threading.Lock()
_FALSE_ALARM = re.compile(rb"Target machine feature \+prefer-no-(gather|scatter) is not +supported")
_QUIET_JAXLIB = (0, 11, 1)
_CPU_FACTS = ("model name", "flags", "Features", "CPU part")


def enable_cache() -> None:
    """Keep the programs of `minimize` and of studies on disk, as the command line does.

    A later process then neither traces the algorithm nor compiles it. An entry serves only the
    same traces, source files, settings, releases and hardware. The folder is
    `JAXSWARM_CACHE_DIR`, or `jaxswarm` in the user's cache folder, and holds at most 1 GB. This
    does nothing if JAX's own persistent cache is set up or switched off.
    """
    global _folder
    settings = jax.config.values
    if settings.get("jax_compilation_cache_dir"):
        return
    if not settings.get("jax_enable_compilation_cache", True):
        return
    try:
        root = cache_folder.cache_root()
    except RuntimeError:  # There is no home folder.
        return
    _folder = cache_folder.private_folder(root, jaxlib.__version__)


def is_enabled() -> bool:
    return _folder is not None


@functools.cache
def _machine() -> str:
    try:
        first_core = Path("/proc/cpuinfo").read_text().partition("\n\n")[0].splitlines()
        return " ".join(line for line in first_core if line.startswith(_CPU_FACTS))
    except OSError:
        return f"{platform.node()} {platform.machine()}"


@functools.cache
def source_digest() -> str | None:
    """A hash of the library's code; None if the files may differ from what was imported."""
    hashed, files = hashlib.sha256(), sorted(Path(jaxswarm.__file__).parent.rglob("*.py"))
    try:
        for path in files:
            hashed.update(path.read_bytes())
            if path.stat().st_mtime > jaxswarm._IMPORTED_AT:  # noqa: SLF001
                return None
        hashed.update(importlib.metadata.version("optax").encode())
    except (OSError, importlib.metadata.PackageNotFoundError):
        return None
    return hashed.hexdigest() if files else None


def entry_name(description: str) -> str | None:
    """`description` must say all that shapes the program, apart from this environment."""
    if _folder is None or source_digest() is None:
        return None
    releases = (source_digest(), sys.version_info[:2], jax.__version__, np.__version__)
    flags = [os.environ.get(name) for name in ("XLA_FLAGS", "LIBTPU_INIT_ARGS")]
    return hashlib.sha256(repr((description, releases, flags, _machine())).encode()).hexdigest()


def read(name: str) -> bytes | None:
    return None if _folder is None else cache_folder.read_entry(_folder, name)


def write(name: str, content: bytes) -> None:
    if _folder is not None:
        cache_folder.write_entry(_folder, name, content)
        cache_folder.trim(_folder.parent)


def raises_false_alarms() -> bool:
    """Older releases take two tuning flags for missing CPU features, and warn of SIGILL."""
    return tuple(map(int, re.findall(r"\d+", jaxlib.__version__)[:3])) < _QUIET_JAXLIB


@contextlib.contextmanager
def without_false_alarms() -> Iterator[None]:
    """Hold back what XLA writes to standard error, and pass on every line but those."""
    with _stderr_lock, tempfile.TemporaryFile() as held:
        real = os.dup(2)
        os.dup2(held.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(real, 2)
            os.close(real)
            held.seek(0)
            os.write(2, b"".join(line for line in held if not _FALSE_ALARM.search(line)))
