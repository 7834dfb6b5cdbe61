import os
import sys

import pytest

from jaxswarm.analysis.report.drawing import draw_all, forking


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_only_the_command_line_forks_and_a_dead_worker_loses_nothing():
    here = os.getpid()
    assert draw_all([os.getpid] * 2, 2) == [here] * 2
    with forking():
        assert here not in draw_all([os.getpid] * 2, 2)
        assert draw_all([lambda: 1, lambda: os.getpid() == here or os._exit(1)], 2) == [1, True]
