import itertools

from jaxswarm.run import progress


def test_a_log_gets_a_line_now_and_then(monkeypatch, capsys):
    seconds = itertools.count(0, 5)
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(seconds))
    with progress.progress_bar(True, "job") as show:
        for step in range(1, 17_281):
            show(step / 17_280)
    lines = capsys.readouterr().err.splitlines()
    assert lines[0] == "job: 0% after 0:00:15"
    assert 24 <= len(lines) <= 60
