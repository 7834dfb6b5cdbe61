"""Every benchmark by name, with its box, optimum and minimizer.

Where they have no closed form, minimizers are the textbook ones polished by Newton's method.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

from jax import Array

from jaxswarm.problems import engineering
from jaxswarm.problems.classic import fixed_dimension, multimodal, unimodal
from jaxswarm.problems.definition import Benchmark, Coordinates, Formulas

Formula = Callable[[Array], Array]
Box = tuple[Coordinates, Coordinates]


def _floats(bound: Coordinates) -> Coordinates:
    return tuple(map(float, bound)) if isinstance(bound, tuple) else float(bound)


def _any_dim(
    formula: Formula,
    title: str,
    box: Box,
    optimum: Any = 0.0,
    minimizer: Any = 0.0,
    *,
    min_dim: int = 1,
    noisy: bool = False,
) -> Benchmark:
    return Benchmark(
        formula.__name__ + ("_noise" if noisy else ""),
        title,
        _floats(box[0]),
        _floats(box[1]),
        default_dim=30,
        min_dim=min_dim,
        max_dim=None,
        noisy=noisy,
        _formulas=Formulas(formula),
        _optimum=optimum,
        _minimizer=minimizer,
    )


def _fixed_dim(
    formula: Formula,
    title: str,
    box: Box,
    optimum: float,
    minimizer: tuple[float, ...],
    *,
    name: str | None = None,
    constraints: Formula | None = None,
    integer: tuple[int, ...] = (),
) -> Benchmark:
    dim = len(minimizer)
    whole = tuple(index in integer for index in range(dim)) if integer else None
    return Benchmark(
        name or formula.__name__,
        title,
        _floats(box[0]),
        _floats(box[1]),
        default_dim=dim,
        min_dim=dim,
        max_dim=dim,
        _formulas=Formulas(formula, constraints, whole),
        _optimum=optimum,
        _minimizer=minimizer,
    )


_UNIMODAL = (
    _any_dim(unimodal.sphere, "Sphere", (-100, 100)),
    _any_dim(unimodal.schwefel_2_22, "Schwefel 2.22", (-10, 10)),
    _any_dim(unimodal.schwefel_1_2, "Schwefel 1.2", (-100, 100)),
    _any_dim(unimodal.schwefel_2_21, "Schwefel 2.21", (-100, 100)),
    _any_dim(unimodal.rosenbrock, "Rosenbrock", (-30, 30), minimizer=1.0, min_dim=2),
    _any_dim(unimodal.step, "Step", (-100, 100), minimizer=-0.5),
    _any_dim(unimodal.quartic, "Quartic with noise", (-1.28, 1.28), noisy=True),
    _any_dim(unimodal.sum_squares, "Sum of squares", (-10, 10)),
    _any_dim(unimodal.elliptic, "Elliptic", (-100, 100)),
    _any_dim(unimodal.cigar, "Cigar", (-100, 100)),
    _any_dim(unimodal.tablet, "Tablet", (-1, 1)),
    _any_dim(unimodal.zakharov, "Zakharov", (-5, 10)),
    _any_dim(unimodal.powell, "Powell", (-4, 5), min_dim=4),
    _any_dim(unimodal.dixon_price, "Dixon-Price", (-10, 10), 0.0, unimodal.dixon_price_minimizer),
)

_MULTIMODAL = (
    _any_dim(
        multimodal.schwefel_2_26,
        "Schwefel 2.26",
        (-500, 500),
        lambda dim: -418.9828872724337 * dim,
        420.96874635998205,
    ),
    _any_dim(multimodal.rastrigin, "Rastrigin", (-5.12, 5.12)),
    _any_dim(multimodal.ackley, "Ackley", (-32, 32)),
    _any_dim(multimodal.griewank, "Griewank", (-600, 600)),
    _any_dim(multimodal.penalized_1, "Penalized 1", (-50, 50), minimizer=-1.0),
    _any_dim(multimodal.penalized_2, "Penalized 2", (-50, 50), minimizer=1.0),
    _any_dim(multimodal.weierstrass, "Weierstrass", (-0.5, 0.5)),
    _any_dim(multimodal.alpine, "Alpine", (-10, 10)),
    _any_dim(multimodal.salomon, "Salomon", (-100, 100)),
    _any_dim(multimodal.generalized_schaffer, "Generalized Schaffer", (-100, 100)),
    _any_dim(multimodal.himmelblau, "Himmelblau", (-5, 5), -78.33233140754282, -2.903534027771177),
)

_FIXED = (
    _fixed_dim(fixed_dimension.matyas, "Matyas", (-10, 10), 0.0, (0, 0)),
    _fixed_dim(fixed_dimension.schaffer_f6, "Schaffer F6", (-100, 100), 0.0, (0, 0)),
    _fixed_dim(fixed_dimension.bohachevsky_3, "Bohachevsky 3", (-100, 100), 0.0, (0, 0)),
    _fixed_dim(fixed_dimension.easom, "Easom", (-100, 100), -1.0, (math.pi, math.pi)),
    _fixed_dim(
        fixed_dimension.shekel_foxholes,
        "Shekel's foxholes",
        (-65.536, 65.536),
        0.9980038377944502,
        (-31.97833483565697, -31.978334837300796),
    ),
    _fixed_dim(
        fixed_dimension.kowalik,
        "Kowalik",
        (-5, 5),
        0.00030748598780560644,
        (0.19283345298250862, 0.19083623878262881, 0.12311729627785738, 0.13576598998153683),
    ),
    _fixed_dim(
        fixed_dimension.six_hump_camel,
        "Six-hump camel",
        (-5, 5),
        -1.0316284534898774,
        (0.08984201310031807, -0.7126564030207396),
    ),
    _fixed_dim(
        fixed_dimension.branin, "Branin", ((-5, 0), (10, 15)), 5 / (4 * math.pi), (math.pi, 2.275)
    ),
    _fixed_dim(fixed_dimension.goldstein_price, "Goldstein-Price", (-2, 2), 3.0, (0, -1)),
    _fixed_dim(
        fixed_dimension.hartmann,
        "Hartmann 3",
        (0, 1),
        -3.862782147820755,
        (0.11461433858967196, 0.5556488499718569, 0.8525469535208658),
        name="hartmann_3",
    ),
    _fixed_dim(
        fixed_dimension.hartmann,
        "Hartmann 6",
        (0, 1),
        -3.3223680114155147,
        (
            0.20168951100670543,
            0.15001069182345797,
            0.476873974221897,
            0.2753324304940561,
            0.31165161660011326,
            0.6573005340656204,
        ),
        name="hartmann_6",
    ),
    _fixed_dim(
        partial(fixed_dimension.shekel, wells=5),
        "Shekel 5",
        (0, 10),
        -10.153199679058227,
        (4.000037152819676, 4.00013327659156, 4.000037152819676, 4.00013327659156),
        name="shekel_5",
    ),
    _fixed_dim(
        partial(fixed_dimension.shekel, wells=7),
        "Shekel 7",
        (0, 10),
        -10.40294056681866,
        (4.000572916185823, 4.000689366185305, 3.9994897088591506, 3.9996061588586316),
        name="shekel_7",
    ),
    _fixed_dim(
        partial(fixed_dimension.shekel, wells=10),
        "Shekel 10",
        (0, 10),
        -10.536409816692043,
        (4.000746531592046, 4.000592934138532, 3.9996633980403224, 3.9995098005868077),
        name="shekel_10",
    ),
)

# These minimizers lie 1e-14 inside their active constraints, so float64 finds them feasible.
_DESIGNS = (
    _fixed_dim(
        engineering.welded_beam,
        "Welded beam",
        (0.1, (2, 10, 10, 2)),
        1.7248523085973646,
        (0.20572963978607794, 3.4704886656280647, 9.036623910357667, 0.20572963978608),
        constraints=engineering.welded_beam_constraints,
    ),
    _fixed_dim(
        engineering.pressure_vessel,
        "Pressure vessel",
        ((1, 1, 10, 10), (99, 99, 200, 200)),
        6059.714335048436,
        (13, 7, 42.0984455958545, 176.63659584244695),
        constraints=engineering.pressure_vessel_constraints,
        integer=(0, 1),
    ),
    _fixed_dim(
        engineering.tension_spring,
        "Tension spring",
        ((0.05, 0.25, 2), (2, 1.3, 15)),
        0.012665232788319417,
        (0.05168906108276383, 0.35671773979944543, 11.288965751613349),
        constraints=engineering.tension_spring_constraints,
    ),
    _fixed_dim(
        engineering.speed_reducer,
        "Speed reducer",
        ((2.6, 0.7, 17, 7.3, 7.3, 2.9, 5), (3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5)),
        2994.4710661468202,
        (3.500000000000035, 0.7, 17, 7.3, 7.715319911478341, 3.3502146660964587, 5.28665446498024),
        constraints=engineering.speed_reducer_constraints,
        integer=(2,),
    ),
    _fixed_dim(
        engineering.three_bar_truss,
        "Three-bar truss",
        (0, 1),
        263.8958433764684,
        (0.7886751345948207, 0.408248290463867),
        constraints=engineering.three_bar_truss_constraints,
    ),
)

# F1 to F23 of Yao, Liu and Lin (1999), as the swarm papers number them.
CLASSIC_23 = (
    *("sphere", "schwefel_2_22", "schwefel_1_2", "schwefel_2_21", "rosenbrock", "step"),
    *("quartic_noise", "schwefel_2_26", "rastrigin", "ackley", "griewank", "penalized_1"),
    *("penalized_2", "shekel_foxholes", "kowalik", "six_hump_camel", "branin", "goldstein_price"),
    *("hartmann_3", "hartmann_6", "shekel_5", "shekel_7", "shekel_10"),
)
# Each suite's functions under their labels.
SUITES = {
    "classic23": {f"F{number}": name for number, name in enumerate(CLASSIC_23, 1)},
    "engineering": {design.name: design.name for design in _DESIGNS},
}

BENCHMARKS: Mapping[str, Benchmark] = MappingProxyType(
    {entry.name: entry for entry in (*_UNIMODAL, *_MULTIMODAL, *_FIXED, *_DESIGNS)}
)
