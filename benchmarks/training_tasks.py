"""Two noisy training tasks: a Pendulum policy with random resets, and a classifier of digits."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

_EPISODE_STEPS = 200
_BATCH = 128
_TRAINING_ROWS = 1400


class Task(NamedTuple):
    """`loss(model, key)` is noisy; `score(model)` is on held-out data, and higher is better."""

    model: Any
    loss: Callable[[Any, Array], Array]
    score: Callable[[Any], Array]
    scale: float


def _network(*sizes: int) -> list[dict[str, np.ndarray]]:
    rng = np.random.default_rng(0)
    return [
        {"w": (rng.normal(size=(a, b)) / a**0.5).astype(np.float32), "b": np.zeros(b, np.float32)}
        for a, b in pairwise(sizes)
    ]


def _apply(layers: Any, x: Array) -> Array:
    for layer in layers[:-1]:
        x = jnp.tanh(x @ layer["w"] + layer["b"])
    return x @ layers[-1]["w"] + layers[-1]["b"]


def pendulum() -> Task:
    """The classic swing-up, with 1,217 parameters. An evaluation is one episode."""

    def loss(model: Any, key: Array) -> Array:
        def move(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
            angle, speed = state
            seen = jnp.stack([jnp.cos(angle), jnp.sin(angle), speed])
            torque = 2 * jnp.tanh(_apply(model, seen)[0])
            tilt = (angle + np.pi) % (2 * np.pi) - np.pi
            cost = tilt**2 + 0.1 * speed**2 + 0.001 * torque**2
            speed = jnp.clip(speed + 0.05 * (15 * seen[1] + 3 * torque), -8, 8)
            return (angle + 0.05 * speed, speed), cost

        angle, speed = jax.random.uniform(key, (2,), minval=-1, maxval=1)
        return jax.lax.scan(move, (np.pi * angle, speed), length=_EPISODE_STEPS)[1].sum()

    def score(model: Any) -> Array:
        return -jax.vmap(loss, (None, 0))(model, jax.random.split(jax.random.key(99), 256)).mean()

    return Task(_network(3, 32, 32, 1), loss, score, 0.05)


def digits() -> Task:
    """scikit-learn's 8 x 8 digits, with 19,210 parameters. An evaluation is one minibatch."""
    from sklearn.datasets import load_digits

    pixels, labels = load_digits(return_X_y=True)
    order = np.random.default_rng(0).permutation(len(labels))
    x, y = jnp.asarray(pixels[order] / 16), jnp.asarray(labels[order])

    def loss(model: Any, key: Array) -> Array:
        rows = jax.random.randint(key, (_BATCH,), 0, _TRAINING_ROWS)
        chances = jax.nn.log_softmax(_apply(model, x[rows]))
        return -jnp.mean(jnp.sum(chances * jax.nn.one_hot(y[rows], 10), axis=1))

    def score(model: Any) -> Array:
        return jnp.mean(_apply(model, x[_TRAINING_ROWS:]).argmax(axis=1) == y[_TRAINING_ROWS:])

    return Task(_network(64, 256, 10), loss, score, 0.02)


TASKS = {"pendulum": pendulum, "digits": digits}
