"""What every command that runs trials does first."""

from jaxswarm.cli.distributed import Peers, join


def start_jax(float32: bool = False, peers: Peers | None = None) -> None:
    """Set the precision and the compile cache, and join the other processes, if there are any.

    Call it before loading users' code, which may make arrays.
    """
    import jax

    from jaxswarm.run.engine.cache import enable_cache

    jax.config.update("jax_enable_x64", not float32)
    enable_cache()
    join(peers or Peers())
