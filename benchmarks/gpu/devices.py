"""GPUs as XLA's CUDA back end needs them described, so that it compiles without one."""

from typing import Any, NamedTuple

import jax
from jax.experimental import topologies


class Gpu(NamedTuple):
    """Nominal figures, in bytes, bytes a second and GHz."""

    capability: tuple[int, int]
    multiprocessors: int
    threads_each: int
    shared_memory: int
    cache: int
    memory: int
    bandwidth: int
    clock: float


GPUS = {
    "T4": Gpu((7, 5), 40, 1024, 64 * 2**10, 4 * 2**20, 15 * 2**30, 320 * 10**9, 1.59),
    "A100": Gpu((8, 0), 108, 2048, 163 * 2**10, 40 * 2**20, 39 * 2**30, 1555 * 10**9, 1.41),
}


def described_device(name: str) -> Any:
    gpu = GPUS[name]
    facts = {
        "core_count": gpu.multiprocessors,
        "fpus_per_core": 64,
        "clock_rate_ghz": gpu.clock,
        "threads_per_warp": 32,
        "threads_per_block_limit": 1024,
        "threads_per_core_limit": gpu.threads_each,
        "registers_per_block_limit": 2**16,
        "registers_per_core_limit": 2**16,
        "shared_memory_per_block": 48 * 2**10,
        "shared_memory_per_block_optin": gpu.shared_memory,
        "shared_memory_per_core": gpu.shared_memory,
        "l2_cache_size": gpu.cache,
        "device_memory_size": gpu.memory,
        "memory_bandwidth": gpu.bandwidth,
        "block_dim_limit_x": 2**31 - 1,
        "block_dim_limit_y": 2**16 - 1,
        "block_dim_limit_z": 2**16 - 1,
        "cuda_compute_capability": "{{ major: {} minor: {} }}".format(*gpu.capability),
    }
    target = (
        f"gpu_device_info {{ {' '.join(f'{key}: {value}' for key, value in facts.items())} }} "
        f'platform_name: "CUDA" device_description_str: "{name}" '
        "runtime_version { major: 12 minor: 9 } dnn_version_info { major: 9 minor: 7 }"
    )
    jax.devices()  # Loads the plugin.
    return topologies.get_topology_desc(
        platform="cuda", target_config=target, topology="1x1x1"
    ).devices[0]
