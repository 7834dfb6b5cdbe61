"""Real processes, killed or shared out, must end with the trials.csv of an unbroken run."""

import contextlib
import os
import random
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from jaxswarm.study import load_results, load_study, run_study
from tests.study.small import trials_run, watching_batches

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="uses signals and namespaces"),
]

PATIENCE = 120
STUDY = """
algorithms = [{name = "pso", inertia = [0.5, 0.7]}]
problems = ["rastrigin", "gate.py:gate"]
dims = 4
trials = 61
max_evals = 300_000
target = 0.0
"""
# Host cells run last. This one ends at once, unless it is told to hold the process for good.
GATE = """
import os, pathlib, time
import numpy as np, jaxswarm as js

def wait(x):
    if "HOLD" in os.environ:
        pathlib.Path("holding").touch()
        time.sleep(600)
    return -x[:, 0] ** 2

gate = js.Problem(wait, -np.ones(4), 1.0, host=True, vectorized=True)
"""
# The command, saving as often as it can and without its report.
DRIVER = """
import signal, sys
from jaxswarm.cli import main
from jaxswarm.study.store import spool

# As in a terminal: tests that run as a background job pass on an ignored SIGINT.
signal.signal(signal.SIGINT, signal.default_int_handler)
spool._MIN_SECONDS = spool._SHARE_AT_RISK = 0
sys.modules["jaxswarm.cli.run"]._write_report = lambda *_, **__: None
sys.exit(main(["run", "study.toml", *sys.argv[1:]]))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("processes")
    for name, text in {"study.toml": STUDY, "gate.py": GATE}.items():
        (folder / name).write_text(text)
    run_study(load_study(folder / "study.toml"), folder / "unbroken")
    return folder


@pytest.fixture
def start(folder):
    started = []

    def start(*arguments, within=(), **variables):
        command = [*within, sys.executable, "-c", DRIVER, *arguments]
        kept = {name: text for name, text in os.environ.items() if "_proxy" not in name.lower()}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, cwd=folder, env=kept | variables, **pipes))
        return started[-1]

    (folder / "holding").unlink(missing_ok=True)
    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture(scope="module")
def loopback_only():
    """The words that put a command in a network namespace that has nothing but `lo`."""
    script = "ip link set lo up && echo up && read line"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with (
        contextlib.suppress(FileNotFoundError),
        subprocess.Popen(["unshare", "-rn", "sh", "-c", script], **pipes) as holder,
    ):
        enter = ["nsenter", "-t", str(holder.pid), "-U", "-n", "--preserve-credentials"]
        if holder.stdout.readline() and subprocess.run([*enter, "true"]).returncode == 0:
            yield enter
            return
    pytest.skip("cannot make a network namespace")


def wait_until(condition, process):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.01)


def ending(process):
    errors = process.communicate(timeout=PATIENCE)[1]
    return process.returncode, errors


def chunks(out):
    return len(list(out.glob("chunks/*.npz")))


def assert_like_unbroken(out):
    assert (out / "trials.csv").read_text() == (out.parent / "unbroken/trials.csv").read_text()


def test_kill_9_and_ctrl_c_at_random_moments_lose_nothing(folder, start):
    out, moments = folder / "killed", random.Random(0)
    for signal_number in (signal.SIGKILL, signal.SIGINT, signal.SIGKILL):
        process, before = start("--out", "killed", HOLD="1"), chunks(out)
        wait_until(lambda n=before: chunks(out) > n or (folder / "holding").exists(), process)
        with pytest.raises(FileExistsError, match="another run is writing"):
            run_study(load_study(folder / "study.toml"), out)
        time.sleep(moments.uniform(0, 0.15))
        process.send_signal(signal_number)
        status, errors = ending(process)
        if signal_number == signal.SIGINT:
            assert (status, errors.count("\n")) == (130, 1)
        (folder / "holding").unlink(missing_ok=True)
    saved = len(load_results(out).trials)
    with watching_batches() as seen:
        total = len(run_study(load_study(folder / "study.toml"), out))
    assert 0 < saved == total - trials_run(seen) < total
    assert_like_unbroken(out)


def test_three_devices_share_an_uneven_number_of_trials(folder, start):
    assert ending(start("--out", "sharded", JAX_NUM_CPU_DEVICES="3", JAX_PLATFORMS="cpu"))[0] == 0
    sharded, unbroken = (load_results(folder / name) for name in ("sharded", "unbroken"))
    assert sharded.about["device"].startswith("3 x cpu")
    # Another program may round otherwise, so only the first steps need to agree closely.
    assert sharded.history.fun[:, :10] == pytest.approx(unbroken.history.fun[:, :10], rel=1e-9)
    pd.testing.assert_frame_equal(sharded.trials.iloc[:, :4], unbroken.trials.iloc[:, :4])


@pytest.fixture
def start_one_of_two(start, loopback_only):
    def start_one(number, *arguments, **variables):
        peers = ["--coordinator", "127.0.0.1:7001", "--num-processes", "2", "--process-id"]
        return start(*arguments, *peers, str(number), within=loopback_only, **variables)

    return start_one


def test_two_processes_carry_on_after_one_is_killed(folder, start_one_of_two):
    out, impatient = folder / "shared", {"JAXSWARM_HEARTBEAT_SECONDS": "5"}
    leader = start_one_of_two(0, "--out", "shared", **impatient)
    follower = start_one_of_two(1, "--out", "elsewhere", HOLD="1", **impatient)
    wait_until(lambda: (folder / "holding").exists() and chunks(out), leader)
    follower.kill()
    assert ending(leader)[0] != 0
    assert 0 < len(load_results(out).trials) < 244
    again = [start_one_of_two(0, "--out", "shared"), start_one_of_two(1, "--out", "elsewhere")]
    assert [ending(process)[0] for process in again] == [0, 0]
    assert_like_unbroken(out)
    assert not (folder / "elsewhere").exists()


def test_processes_with_different_studies_both_refuse(start_one_of_two):
    for process in [start_one_of_two(number, "--seed", str(number)) for number in (0, 1)]:
        status, errors = ending(process)
        assert status != 0
        assert "process 1 was given another study than process 0" in errors


def test_too_little_memory_is_one_line():
    limited = f"import resource; resource.setrlimit(resource.RLIMIT_DATA, ({4 * 10**9},) * 2)"
    script = f"{limited}\nimport sys\nfrom jaxswarm.cli import main\nsys.exit(main(sys.argv[1:]))"
    line = "run -a pso -f sphere --dim 10000000"
    done = subprocess.run(
        [sys.executable, "-c", script, *line.split()],
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    (complaint,) = done.stderr.splitlines()
    assert (done.returncode, "lower the population size" in complaint) == (1, True)
