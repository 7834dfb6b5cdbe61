"""What a long history costs: the time of a run with many records, over that with few.

A write into the history should cost one record. Some releases of JAX may copy the whole array.
"""

import time

import jax

import jaxswarm as js

_CASES = {
    "4,096 records": {"history_size": 4096},
    "256 records with positions": {"history_size": 256, "keep_positions": True},
}


def seconds(history_size: int = 2, keep_positions: bool = False) -> float:
    problem, times = js.benchmark("sphere", 30), []
    for _ in range(4):
        began = time.perf_counter()
        js.minimize(
            problem,
            "pso",
            max_iters=5000,
            trials=30,
            history_size=history_size,
            keep_positions=keep_positions,
        )
        times.append(time.perf_counter() - began)
    return min(times)


if __name__ == "__main__":
    for title, options in _CASES.items():
        ratio = seconds(options["history_size"], "keep_positions" in options) / seconds()
        print(f"JAX {jax.__version__}, {title}: {ratio:.2f}")
