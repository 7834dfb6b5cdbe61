"""The gbest-guided artificial bee colony."""

from jax import Array

from jaxswarm.algorithms.bees.abc import ABC, Visit
from jaxswarm.core.algorithm import Coefficient, Provenance
from jaxswarm.core.search import Search


class GABC(ABC):
    """Gbest-guided artificial bee colony: `ABC` with a pull toward the best point:

        v_j = x_ij + phi*(x_ij - x_kj) + C*U*(g_j - x_ij)

    Zhu and Kwong, Appl. Math. Comput. 217(7), 2010, doi:10.1016/j.amc.2010.08.049, after third
    parties' implementations. The 40 sources and the limit are not confirmed as the paper's.

    Attributes:
        guidance: C.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.GABC(), max_iters=200)
        >>> bool(result.fun < 1e-10)
        True
    """

    name = "gabc"
    provenance = Provenance.SECONDARY

    population_size: int = 40
    guidance: Coefficient = 1.5

    def _draws(self, search: Search) -> tuple[Array, Array]:
        psi = self.guidance * search.random.uniform("psi", self.population_size)
        return super()._draws(search), psi

    def _propose(self, visit: Visit, search: Search) -> Array:
        phi, psi = visit.draws
        return super()._propose(visit._replace(draws=phi), search) + psi * (
            search.best_x - visit.own
        )
