"""The modified salp swarm algorithm."""

from jaxswarm.algorithms.salps.ssa_centroid import SSACentroid
from jaxswarm.algorithms.salps.ssa_inertia import InertialFollowers
from jaxswarm.algorithms.salps.ssa_mutation import MutatingExtremes
from jaxswarm.core.algorithm import Provenance


class MSSA(MutatingExtremes, InertialFollowers, SSACentroid):
    """Modified salp swarm algorithm: `SSA` with three changes:

        centroid  Mw = the mean of the salps and g, weighted by (worst f - own f)        (8, 9)
                  leaders:  x = (t/T)^2*x + U*(Mw - x)                                 (10, 11)
        inertia   w = lambda^(-phi*t/T)*cos(pi*t)                                          (12)
                  followers:  x_i = (x_i + w*x_(i-1))/2                                    (13)
        mutation  for the best and the worst salp, one coordinate after another:
                  x_j = r1*(g_j - x_j) + r2*(r_j - x_j), kept if better                    (14)

    `SSACentroid`, `SSAInertia` and `SSAMutation` each make one of the changes, and give its
    hyperparameters and its departures from the print. All three shrink points toward the origin,
    so results depend on where the optimum lies.

    Chen Lianxing and Mu Yongmin, "Improved salp swarm algorithm" (in Chinese),
    doi:10.19734/j.issn.1001-3695.2020.09.0242.

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.MSSA(), max_iters=100)
        >>> bool(result.fun < 1e-20)
        True
    """

    name = "mssa"
    provenance = Provenance.PAPER
