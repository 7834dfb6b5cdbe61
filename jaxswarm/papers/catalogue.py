"""The five papers."""

from functools import partial

import pandas as pd

from jaxswarm.analysis.statistics.significance import rank_sum, signed_rank, t_test
from jaxswarm.core.checks import unknown_name
from jaxswarm.papers import claims
from jaxswarm.papers.paper import Claim, Curves, Experiment, Paper
from jaxswarm.papers.published_values import published_rows

_JDSA = Paper(
    name="jdsa",
    title="JDSA",
    citation='Wang Yanjiao et al., "Jumping dolphin swarm algorithm" (跳跃海豚群算法)',
    algorithm="jdsa",
    trials=30,
    tables={
        2: Experiment("The effect of beta", 20_000, 2_000),
        3: Experiment("The effect of s", 20_000, 2_000),
        5: Experiment("Accuracy", 80_000, moved=True),
        6: Experiment("Friedman ranks and signed-rank tests", runs_of=5, test=signed_rank),
        7: Experiment("Accuracy at smaller budgets"),
        8: Experiment("Success rates at an error of 1e-10", runs_of=5),
        9: Experiment("Seconds a trial", 40_000, 4_000),
    },
    figures={5: Curves(5, ("sphere", "matyas"))},
    claims=(
        Claim("JDSA ranks first of seven", 5, claims.ranks_first),
        Claim("It is significantly better than each rival", 6, claims.beats_each_overall),
        Claim("Every trial reaches an error of 1e-10", 8, claims.always_succeeds),
        Claim("It also leads at smaller budgets", 7, claims.ranks_first),
        Claim("beta = 30 is the best value", 2, partial(claims.ranks_first, who="beta=30")),
        Claim("s = 5 is the best value", 3, partial(claims.ranks_first, who="s=5")),
    ),
    hyperparameters={"mde": {"crossover": 0.4, "uniform_mutation": True}},
    remarks=(
        "The paper gives no boxes, so the usual ones are taken; its Schaffer is taken as F6. "
        "Each budget of Table 7 is a run of its own, with schedules paced to that budget."
    ),
)

_GCSFLA = Paper(
    name="gcsfla",
    title="GC-SFLA",
    citation=(
        'Zhao Jia, Lü Li and Fan Tanghuai, "Shuffled frog leaping algorithm based on general '
        'center" (广义中心混合蛙跳算法)'
    ),
    algorithm="gc_sfla",
    trials=50,
    tables={
        2: Experiment("Against SFLA in three dimensions", 500_000),
        3: Experiment("Against five rivals", 200_000, moved=True),
        4: Experiment("One-sided t-tests", runs_of=3, test=partial(t_test, one_sided=True)),
        5: Experiment("Friedman ranks", runs_of=3),
    },
    figures={2: Curves(2), 3: Curves(3)},
    claims=(
        Claim(
            "GC-SFLA beats SFLA in every dimension",
            2,
            partial(claims.improves_on, base="sfla"),
        ),
        Claim(
            "It solves Sphere, Rastrigin and Griewank in every dimension",
            2,
            partial(claims.solves, functions=("sphere", "rastrigin", "griewank")),
        ),
        Claim("It ranks first of six", 3, claims.ranks_first),
    ),
    remarks="The t-test is Welch's, at 0.05; + is a win for GC-SFLA.",
)

_MSSA = Paper(
    name="mssa",
    title="MSSA",
    citation=(
        'Chen Lianxing and Mu Yongmin, "Improved salp swarm algorithm", '
        "doi:10.19734/j.issn.1001-3695.2020.09.0242"
    ),
    algorithm="mssa",
    trials=30,
    max_iters=500,
    tables={
        2: Experiment("Each change alone", moved=True),
        4: Experiment("Against SSA and six variants", moved=True),
        5: Experiment("Rank-sum tests", runs_of=4, test=rank_sum),
        6: Experiment("Mean absolute errors", runs_of=4),
        7: Experiment("Seconds to a target"),
    },
    figures={1: Curves(4, ("sphere", "rosenbrock", "rastrigin", "griewank"))},
    claims=(
        Claim("Each change alone improves on SSA", 2, partial(claims.improves_on, base="ssa")),
        Claim("MSSA ranks first of eight", 4, claims.ranks_first),
        Claim("It wins every rank-sum test", 5, claims.wins_every_test),
        Claim("It has the smallest mean absolute error", 6, claims.has_least_error),
        Claim("It reaches each target sooner than SSA", 7, claims.arrives_first),
    ),
    boxes={"alpine": (-100.0, 100.0)},
    remarks=(
        "The p-values that recur in its Table 5 belong to samples of 20, although it states 30 "
        "runs. A trial of Table 7 that misses its target ends after 500 iterations."
    ),
)

_LMWOA = Paper(
    name="lmwoa",
    title="LMWOA",
    citation=(
        'Huang Yan and Wu Zezhong, "An improved whale algorithm based on Lévy flight" '
        "(基于 Lévy 飞行的一种改进鲸鱼算法)"
    ),
    algorithm="lmwoa",
    trials=30,
    max_iters=500,
    tables={
        3: Experiment("Against WOA, PSO and GWO", moved=True),
        4: Experiment("Against two whale variants", moved=True),
    },
    figures={3: Curves(3)},
    claims=(
        Claim("LMWOA ranks first of four", 3, claims.ranks_first),
        Claim(
            "It solves F1 to F4 and F9 to F11",
            3,
            partial(
                claims.solves,
                functions=(
                    *("sphere", "schwefel_2_22", "schwefel_1_2", "schwefel_2_21"),
                    *("rastrigin", "ackley", "griewank"),
                ),
            ),
        ),
        Claim("It ranks first among the whale variants", 4, claims.ranks_first),
    ),
    hyperparameters={
        "pso": {
            "inertia": 0.9,
            "final_inertia": 0.2,
            "cognitive": 2.0,
            "social": 2.0,
            "absolute_max_speed": 6.0,
            "rebound": False,
        }
    },
    remarks=(
        "Its results fit the classic F1 to F23 with an unrounded Step, not the functions of its "
        "Table 1. It took its WOA, PSO and GWO columns from other papers, and the std column of "
        "GWO cannot be trusted."
    ),
)

_EGOLDEN_STSA = Paper(
    name="egolden_stsa",
    title="EGolden-STSA",
    citation=(
        'Shi Hongfeng and Li Yonglin, "Elite opposition-based golden-sine tunicate swarm '
        'algorithm" (精英反向黄金正弦被囊群优化算法)'
    ),
    algorithm="egolden_stsa",
    trials=30,
    max_iters=500,
    tables={
        2: Experiment("Against TSA and each change alone", moved=True),
        3: Experiment("In 500 and 1,000 dimensions"),
    },
    figures={1: Curves(2)},
    claims=(
        Claim("EGolden-STSA ranks first of four", 2, claims.ranks_first),
        Claim(
            "It solves Sphere, Powell and Sum Squares",
            2,
            partial(claims.solves, functions=("sphere", "powell", "sum_squares")),
        ),
        Claim("It keeps its accuracy in 500 and 1,000 dimensions", 3, claims.matches_the_print),
    ),
    remarks=(
        "It prints no formula for Quartic and Generalized Penalized; they are taken as "
        "quartic_noise and penalized_1. Schwefel 2.22 overflows in most of its box at D=1000."
    ),
)

PAPERS = {paper.name: paper for paper in (_JDSA, _GCSFLA, _MSSA, _LMWOA, _EGOLDEN_STSA)}


def find_paper(name: str) -> Paper:
    """By its name, or by that of its algorithm."""
    wanted = str(name).lower().replace("-", "_")
    for paper in PAPERS.values():
        if wanted in (paper.name, paper.algorithm):
            return paper
    raise unknown_name("paper", name, PAPERS)


def published(paper: str) -> pd.DataFrame:
    """A paper's tables, model-transcribed, with a row per printed value.

    The columns are `table`, `label` (the paper's own for the function), `function`, `dim`,
    `algorithm`, `setting`, `statistic`, `value`, `printed` and `note`.

    Example:
        >>> from jaxswarm.papers import published
        >>> published("egolden_stsa").loc[1, ["function", "algorithm", "printed"]].tolist()
        ['sphere', 'tsa', '1.82E-21']
    """
    return published_rows(find_paper(paper).name).copy()
