"""What every command that runs trials does first."""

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
    enable_cache()
    return precision
