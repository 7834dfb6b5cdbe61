"""The compile cache's files, in a private folder of bounded size.

The cache holds machine code, so nobody else may be able to write to it. It only ever saves time:
whatever is wrong with it, the program runs without.
"""

import contextlib
import hashlib
import os
import stat
import sys
import time
from pathlib import Path

from jaxswarm.core.files import TEMPORARY_SUFFIX, atomic_writer

MAX_BYTES = 1024**3
_SUFFIX = "-cache"
_CHECKSUM_BYTES = 32
_LONGEST_WRITE_SECONDS = 3600


def cache_root() -> Path:
    if chosen := os.environ.get("JAXSWARM_CACHE_DIR"):
        return Path(chosen).expanduser()
    usual = {"darwin": "Library/Caches", "win32": "AppData/Local"}.get(sys.platform, ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / usual) / "jaxswarm"


def private_folder(root: Path, version: str) -> Path | None:
    """The folder for one jaxlib version, or None if it cannot be made private."""
    folder = root / f"jaxlib-{version}"
    try:
        root.mkdir(0o700, parents=True, exist_ok=True)
        folder.mkdir(0o700, exist_ok=True)
        if hasattr(os, "getuid"):
            # Whoever could write here, or swap this folder for another, may have left something.
            above, status = root.stat(), folder.lstat()
            is_open = above.st_mode & 0o002 and not above.st_mode & stat.S_ISVTX
            if is_open or above.st_uid not in (0, os.getuid()):
                return None
            if status.st_uid != os.getuid() or status.st_mode & 0o022:
                return None
            if status.st_mode & 0o077:
                folder.chmod(status.st_mode & 0o700)
    except OSError:
        return None
    return folder


def trim(root: Path, max_bytes: int = MAX_BYTES) -> None:
    """Delete the entries, of any jaxlib version, that were used longest ago, and dead writes."""
    for path in root.glob(f"jaxlib-*/.*{_SUFFIX}.*{TEMPORARY_SUFFIX}"):
        with contextlib.suppress(OSError):
            if time.time() - path.stat().st_mtime > _LONGEST_WRITE_SECONDS:
                path.unlink()
    entries = []
    for path in root.glob(f"jaxlib-*/*{_SUFFIX}"):
        with contextlib.suppress(OSError):
            status = path.stat()
            entries.append((max(status.st_atime, status.st_mtime), status.st_size, path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > max_bytes:
            with contextlib.suppress(OSError):
                path.unlink()


def read_entry(folder: Path, name: str) -> bytes | None:
    """None if it is absent or damaged; the next write then replaces it."""
    path = folder / f"{name}{_SUFFIX}"
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    with contextlib.suppress(OSError):
        path.touch()
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(name.encode() + content).digest() == checksum else None


def write_entry(folder: Path, name: str, content: bytes) -> None:
    with contextlib.suppress(OSError), atomic_writer(folder / f"{name}{_SUFFIX}") as file:
        file.write(hashlib.sha256(name.encode() + content).digest() + content)
