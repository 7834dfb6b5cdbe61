"""Joining the other processes of a run on several machines."""

import os
import re
from typing import Any, NamedTuple

_HEARTBEAT_VARIABLE = "JAXSWARM_HEARTBEAT_SECONDS"
_HEARTBEAT_SECONDS = 60
_SLURM_VARIABLES = (
    *("SLURM_JOB_ID", "SLURM_STEP_NODELIST"),
    *("SLURM_NTASKS", "SLURM_PROCID", "SLURM_LOCALID"),
)


class Peers(NamedTuple):
    """The four options that say how processes find each other."""

    distributed: bool = False
    coordinator: str | None = None
    num_processes: int | None = None
    process_id: int | None = None


def _explicit(peers: Peers) -> dict[str, Any]:
    address, count, number = peers[1:]
    if address is None or count is None or number is None:
        raise ValueError("--coordinator, --num-processes and --process-id go together; give all")
    parts = re.fullmatch(r"(.+):(\d{1,5})", address)
    if not parts or not 0 < int(parts[2]) < 2**16:
        raise ValueError(f"--coordinator must be HOST:PORT, such as node1:7001, got {address!r}")
    if not 0 <= number < count:
        raise ValueError(f"--process-id must be 0 or more and below {count}, got {number}")
    # A node's own name may resolve to loopback there, so only a loopback address is bound as given.
    is_local = re.fullmatch(r"localhost|127\.[\d.]+|\[::1\]", parts[1])
    return {
        "coordinator_address": address,
        "num_processes": count,
        "process_id": number,
        "cluster_detection_method": "deactivate",
        "coordinator_bind_address": address if is_local else None,
    }


def initialize_arguments(peers: Peers) -> dict[str, Any] | None:
    """What `jax.distributed.initialize` needs; None for a process on its own."""
    if peers == Peers():
        return None
    seconds = os.environ.get(_HEARTBEAT_VARIABLE) or str(_HEARTBEAT_SECONDS)
    if not seconds.isdecimal() or int(seconds) < 1:
        raise ValueError(f"{_HEARTBEAT_VARIABLE} must be a whole number above 0, got {seconds!r}")
    arguments: dict[str, Any] = {"heartbeat_timeout_seconds": int(seconds)}
    # The others wait at their exit while process 0 writes the report.
    arguments["shutdown_timeout_seconds"] = 24 * 3600
    if peers != Peers(distributed=True):
        return arguments | _explicit(peers)
    if not all(name in os.environ for name in _SLURM_VARIABLES):
        raise ValueError(
            "--distributed found no Slurm job step; start the command with srun, "
            "or give --coordinator, --num-processes and --process-id"
        )
    # Left to guess, JAX would also look for cloud services.
    return arguments | {"cluster_detection_method": "slurm"}


def join(peers: Peers) -> None:
    arguments = initialize_arguments(peers)
    if arguments is None:
        return
    import jax

    # Processes share no arrays, so they need no collectives; and SIGTERM should end them.
    jax.config.update("jax_cpu_collectives_implementation", None)
    jax.config.update("jax_enable_preemption_service", False)
    jax.distributed.initialize(**arguments)
