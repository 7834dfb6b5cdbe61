"""Train a Flax policy to swing a pendulum up from random starts, with the default optimizer."""

from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp

import jaxswarm as js

policy: Any = nn.Sequential([nn.Dense(32), nn.tanh, nn.Dense(32), nn.tanh, nn.Dense(1), nn.tanh])


def episode(params: Any, key: jax.Array) -> jax.Array:
    def step(state: Any, _: None) -> tuple[Any, jax.Array]:
        angle, speed = state
        seen = jnp.stack([jnp.cos(angle), jnp.sin(angle), speed])
        torque = 2 * policy.apply(params, seen)[0]
        reward = -(jnp.arctan2(seen[1], seen[0]) ** 2 + 0.1 * speed**2 + 0.001 * torque**2)
        speed = jnp.clip(speed + 0.05 * (15 * seen[1] + 3 * torque), -8, 8)
        return (angle + 0.05 * speed, speed), reward

    angle, speed = jax.random.uniform(key, (2,), minval=-1, maxval=1)
    return jax.lax.scan(step, (jnp.pi * angle, speed), length=200)[1].sum()


if __name__ == "__main__":
    start = policy.init(jax.random.key(0), jnp.zeros(3))
    problem = js.Problem.around(episode, start, scale=0.05, noisy=True, maximize=True)
    result = js.minimize(problem, max_evals=50_000, progress=True)
    held_out = jax.random.split(jax.random.key(1), 256)
    for name, params in (("before", start), ("after", result.x)):
        print(f"{name}: mean return {jax.vmap(episode, (None, 0))(params, held_out).mean():.1f}")
