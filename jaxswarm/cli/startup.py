"""What every command that runs trials does first."""

import atexit
import gc

from jaxswarm.cli.distributed import Peers, join


def start_jax(precision: str | None = "float64", peers: Peers | None = None) -> str:
    """Join the other processes, if there are any, and set the precision and the compile cache.

    Call it before loading users' code, which may make arrays. It returns the precision, which
    unless given is float64, or float32 on a TPU.
    """
    import jax

    from jaxswarm.run.engine.cache import enable_cache

    join(peers or Peers())
    precision = precision or ("float32" if jax.default_backend() == "tpu" else "float64")
    jax.config.update("jax_enable_x64", precision != "float32")
    # Source locations make a fifth of the time to lower a program, and nobody reads them here.
    jax.config.update("jax_traceback_in_locations_limit", 0)
    # Tracing makes millions of objects, and each full collection walks all that is imported.
    gc.set_threshold(20_000, 20, 100)
    atexit.register(gc.freeze)
    enable_cache()
    return precision
