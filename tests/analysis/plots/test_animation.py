import pytest
from PIL import Image

import jaxswarm as js
from jaxswarm.analysis import animate


@pytest.mark.parametrize("host", [False, True])
@pytest.mark.moderate
def test_an_animation_has_a_frame_for_each_iteration(host, tmp_path):
    problem = js.Problem(lambda p: p["x"] ** 2 + p["y"], {"x": -1.0, "y": 0.0}, 2.0, host=host)
    path = animate(problem, "pso", tmp_path / "new/swarm.gif", max_iters=3, resolution=8)
    with Image.open(path) as gif:
        assert (gif.format, gif.n_frames) == ("GIF", 4)


def test_an_animation_needs_two_variables_and_a_gif(tmp_path):
    with pytest.raises(ValueError, match="2 variables, got 3"):
        animate(js.benchmark("sphere", 3), "pso", tmp_path / "a.gif")
    with pytest.raises(ValueError, match=r"ends in \.gif"):
        animate(js.benchmark("sphere", 2), "pso", tmp_path / "a.mp4")
