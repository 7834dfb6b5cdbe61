"""The elite-opposition golden-sine tunicate swarm algorithm."""

from jaxswarm.algorithms.tunicates.etsa import ETSA
from jaxswarm.algorithms.tunicates.golden_stsa import GoldenSTSA
from jaxswarm.core.algorithm import Provenance


class EGoldenSTSA(ETSA, GoldenSTSA):
    """Elite-opposition golden-sine tunicate swarm algorithm: `TSA` with two changes:

        opposition   o = U*(lo + hi) - x, redrawn where it leaves the swarm's hull       (8, 9)
                     for the best round(N - t*(N - 1)/T) members; the best N survive       (10)
        golden sine  |A| >= 1: TSA's move. Otherwise, by a coin, x = g - A*|g - U_j*x|
                     or x = x*|sin r1| + r2*sin(r1)*|x1*g - x2*x|                      (12, 14)

    `ETSA` and `GoldenSTSA` each make one of the changes, and give its hyperparameters and its
    departures from the print. Both shrink points toward the origin, so results depend on where
    the optimum lies.

    The base follows the code of TSA's authors where this paper's restatement differs. The print
    has single numbers c1 to c3 and rand, so that steps 9 and 10 choose by |A| for a whole member;
    here they are drawn per coordinate, and each coordinate chooses. Its (4) uses c1 again, where
    here M has one draw per iteration. Its (6) has a sign by rand, which is left out. Its (7)
    divides by 2 + c1, which is the option `printed_divisor`.

    Shi Hongfeng and Li Yonglin, "Elite opposition-based golden-sine tunicate swarm algorithm"
    (in Chinese).

    Example:
        >>> import jaxswarm as js
        >>> result = js.minimize(js.benchmark("sphere", dim=5), js.EGoldenSTSA(), max_iters=300)
        >>> bool(result.fun < 1e-20)
        True
    """

    name = "egolden_stsa"
    provenance = Provenance.PAPER
