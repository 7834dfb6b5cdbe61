"""The algorithms: a folder per family, a file per algorithm."""

import inspect
from collections.abc import Mapping
from types import MappingProxyType

from jaxswarm.algorithms.bees.abc import ABC
from jaxswarm.algorithms.bees.dist_abc import DistABC
from jaxswarm.algorithms.bees.gabc import GABC
from jaxswarm.algorithms.bees.meabc import MEABC
from jaxswarm.algorithms.dolphins.cdsa import CDSA
from jaxswarm.algorithms.dolphins.dsa import DSA
from jaxswarm.algorithms.dolphins.jdsa import JDSA
from jaxswarm.algorithms.evolution.cmaes import CMAES
from jaxswarm.algorithms.evolution.de import DE
from jaxswarm.algorithms.evolution.jso import JSO
from jaxswarm.algorithms.evolution.lshade import LSHADE
from jaxswarm.algorithms.evolution.mde import MDE
from jaxswarm.algorithms.evolution.rdex import RDEx
from jaxswarm.algorithms.frogs.gc_sfla import GCSFLA
from jaxswarm.algorithms.frogs.sfla import SFLA
from jaxswarm.algorithms.others.gwo import GWO
from jaxswarm.algorithms.others.random_search import RandomSearch
from jaxswarm.algorithms.particles.adn_rsn_pso import ADNRSNPSO
from jaxswarm.algorithms.particles.apso import APSO
from jaxswarm.algorithms.particles.dcpso import DCPSO
from jaxswarm.algorithms.particles.igsa_pso import IGSAPSO
from jaxswarm.algorithms.particles.pso import PSO
from jaxswarm.algorithms.portfolio.portfolio import Portfolio
from jaxswarm.algorithms.salps.alssa import ALSSA
from jaxswarm.algorithms.salps.cassa import CASSA
from jaxswarm.algorithms.salps.issa_wang import ISSAWang
from jaxswarm.algorithms.salps.issa_zhang import ISSAZhang
from jaxswarm.algorithms.salps.lecussa import LECUSSA
from jaxswarm.algorithms.salps.mssa import MSSA
from jaxswarm.algorithms.salps.rdssa import RDSSA
from jaxswarm.algorithms.salps.ssa import SSA
from jaxswarm.algorithms.salps.ssa_centroid import SSACentroid
from jaxswarm.algorithms.salps.ssa_inertia import SSAInertia
from jaxswarm.algorithms.salps.ssa_mutation import SSAMutation
from jaxswarm.algorithms.tunicates.egolden_stsa import EGoldenSTSA
from jaxswarm.algorithms.tunicates.etsa import ETSA
from jaxswarm.algorithms.tunicates.golden_stsa import GoldenSTSA
from jaxswarm.algorithms.tunicates.tsa import TSA
from jaxswarm.algorithms.whales.iwoa import IWOA
from jaxswarm.algorithms.whales.lmwoa import LMWOA
from jaxswarm.algorithms.whales.woa import WOA
from jaxswarm.algorithms.whales.woawc import WOAWC
from jaxswarm.core.algorithm import Algorithm
from jaxswarm.core.checks import unknown_name

_CLASSES: tuple[type[Algorithm], ...] = (
    *(JDSA, GCSFLA, MSSA, LMWOA, EGoldenSTSA),
    *(DSA, SFLA, SSA, WOA, TSA),
    *(SSACentroid, SSAInertia, SSAMutation, ETSA, GoldenSTSA),
    *(PSO, GWO, DE, ABC, RandomSearch),
    *(CMAES, LSHADE, JSO, RDEx, Portfolio),
    *(CDSA, MDE, DistABC, IGSAPSO, ADNRSNPSO, APSO, DCPSO, GABC, MEABC),
    *(CASSA, ISSAWang, ISSAZhang, LECUSSA, RDSSA, ALSSA, IWOA, WOAWC),
)
ALGORITHMS: Mapping[str, type[Algorithm]] = MappingProxyType({cls.name: cls for cls in _CLASSES})
_DEFAULT = "portfolio"


def as_algorithm(algorithm: Algorithm | type[Algorithm] | str | None) -> Algorithm:
    """An instance from an instance, a class, a name, or None for the default."""
    if algorithm is None:
        algorithm = _DEFAULT
    if isinstance(algorithm, str):
        if algorithm.lower() not in ALGORITHMS:
            raise unknown_name("algorithm", algorithm, ALGORITHMS)
        return ALGORITHMS[algorithm.lower()]()
    if inspect.isclass(algorithm) and issubclass(algorithm, Algorithm):
        return algorithm()
    if not isinstance(algorithm, Algorithm):
        raise TypeError(f"expected an Algorithm or the name of one, got {algorithm!r:.80}")
    return algorithm
