"""What work that was stored in format version 1 means today."""

import copy
from typing import Any

import jax
import numpy as np

from jaxswarm.run.storage.archive import named_leaves

_FROGS = {"memeplexes", "local_steps", "max_leap"}
_OLD_DEFAULT = "schedule/urgent"


def upgraded_algorithm(description: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """An algorithm's description in today's terms, and the settings that this adds to it."""
    description, added = copy.deepcopy(description), dict[str, Any]()
    values = description["hyperparameters"]
    if values.keys() >= _FROGS and "per_coordinate" not in values:
        values["per_coordinate"] = added["per_coordinate"] = True
    if description["name"] == "portfolio":
        description["revision"] = added["revision"] = 1
    if isinstance(inner := values.get("algorithm"), dict) and "hyperparameters" in inner:
        values["algorithm"], added = upgraded_algorithm(inner)
    return description, added


def without_revisions(description: Any) -> Any:
    if not isinstance(description, dict):
        return description
    return {key: without_revisions(v) for key, v in description.items() if key != "revision"}


def upgraded_arrays(arrays: dict[str, np.ndarray], like: Any, prefix: str) -> dict[str, np.ndarray]:
    """The arrays of a state, whose names begin with `prefix`, as today's state `like` has them.

    The default has another method now, so its searches start afresh at the stored best point.
    """
    best_x, arrays = arrays.get(f"{prefix}ledger/best_x"), dict(arrays)
    if best_x is None or best_x.shape != like.ledger.best_x.shape:
        return arrays
    if like.mean is not None:
        arrays[f"{prefix}belief/x"] = best_x
        arrays[f"{prefix}belief/cost"] = np.full(best_x.shape[:-1], np.inf, best_x.dtype)

    def can_move(node: Any) -> bool:
        return hasattr(node, "moved_to")

    nodes = jax.tree.leaves(like.swarm, is_leaf=can_move)
    if any(name.endswith(_OLD_DEFAULT) for name in arrays) and any(map(can_move, nodes)):
        swarm = jax.tree.map(
            lambda node: node.moved_to(best_x) if can_move(node) else node,
            like.swarm,
            is_leaf=can_move,
        )
        arrays = {name: a for name, a in arrays.items() if not name.startswith(f"{prefix}swarm/")}
        arrays |= {f"{prefix}swarm/{n}": np.asarray(a) for n, a in named_leaves(swarm).items()}
    return arrays
