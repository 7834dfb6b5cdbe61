"""Particle swarm optimisation."""

import math
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators.loop_forms import updating_bests_late
from jaxswarm.algorithms.operators.moves import clip, scheduled
from jaxswarm.algorithms.operators.selection import keep_better
from jaxswarm.core.algorithm import Algorithm, Coefficient, Provenance, Ranges, Swarm
from jaxswarm.core.search import Search


class Particles(NamedTuple):
    """Positions, their costs when last evaluated, velocities, and each particle's best point."""

    x: Array
    cost: Array
    velocity: Array
    best: Swarm


def at_rest(swarm: Swarm) -> Particles:
    return Particles(swarm.x, swarm.cost, jnp.zeros_like(swarm.x), swarm)


def attraction(name: str, weight: Coefficient, target: Array, x: Array, search: Search) -> Array:
    """weight*U_j*(target - x)."""
    return weight * search.random.uniform(name, x.shape) * (target - x)


def fly(swarm: Particles, velocity: Array, search: Search) -> Particles:
    """Move by `velocity`, evaluate, and update each particle's best point."""
    moved = search.evaluate(swarm.x + velocity)
    return Particles(moved.x, moved.cost, velocity, keep_better(swarm.best, moved))


class PSO(Algorithm):
    """Particle swarm optimisation, synchronous, with one global best:

        v = clip(w*v + c1*U_j*(p - x) + c2*U_j*(g - x), -Vmax, Vmax);  x = x + v

    The defaults are Clerc and Kennedy's constriction constants, and Vmax follows the box, so
    they suit any scale. Velocities start at 0. The PSO that the LMWOA paper compares with has
    `inertia=0.9, final_inertia=0.2, cognitive=2, social=2, absolute_max_speed=6, rebound=False`,
    except that its code lets particles leave the box.

    Kennedy and Eberhart, "Particle swarm optimization", IEEE ICNN, 1995, in its textbook form.

    Attributes:
        inertia: w.
        final_inertia: If given, w moves linearly from `inertia` to this value.
        cognitive: c1.
        social: c2.
        max_speed: Vmax, as a share of the box's width.
        absolute_max_speed: If given, Vmax in the units of x.
        rebound: On a wall of the box, v becomes -v/2. Without it a whole swarm can stick there.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.PSO(), max_iters=300)
        >>> bool(result.fun < 1e-10)
        True
    """

    name = "pso"
    provenance = Provenance.SECONDARY
    ranges: ClassVar[Ranges] = {"max_speed": (0, math.inf), "absolute_max_speed": (0, math.inf)}

    inertia: Coefficient = 0.7298
    final_inertia: Coefficient = None
    cognitive: Coefficient = 1.49618
    social: Coefficient = 1.49618
    max_speed: Coefficient = 0.2
    absolute_max_speed: Coefficient = None
    rebound: bool = True

    def init(self, search: Search) -> Particles:
        return at_rest(search.first_swarm(self.population_size))

    @updating_bests_late
    def step(self, swarm: Particles, search: Search) -> Particles:
        return fly(swarm, self._limited(sum(self._pushes(swarm, search)), search), search)

    def _inertia(self, search: Search) -> Array:
        if self.final_inertia is None:
            return self.inertia
        return self.inertia + (self.final_inertia - self.inertia) * search.progress

    def _pushes(self, swarm: Particles, search: Search) -> tuple[Array, Array, Array]:
        """The three terms of the new velocity."""
        velocity = swarm.velocity
        if self.rebound:
            on_wall = (swarm.x <= search.lower) | (swarm.x >= search.upper)
            velocity = jnp.where(on_wall, -0.5 * velocity, velocity)
        return (
            self._inertia(search) * velocity,
            attraction("r1", self.cognitive, swarm.best.x, swarm.x, search),
            attraction("r2", self.social, search.best_x, swarm.x, search),
        )

    def _limited(self, velocity: Any, search: Search) -> Array:
        limit = scheduled(self.absolute_max_speed, self.max_speed * search.width)
        return clip(velocity, limit)
