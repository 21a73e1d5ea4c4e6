"""The command, its folder and its page."""

import csv
import json

import pytest

from resample_gym import InputError, risk

GAME = ("participant-group", "--set", "horizon=31", "--attack", "patient", "--episodes", 60)
SEARCH = {"limit": 12, "horizon": 31, "vary": "malicious", "at_most": 0.2, "episodes": 60}


def test_no_failure_does_not_look_like_a_bound(cli):
    status, out, _ = cli("risk", *GAME, "--limit", 32, "--defender", "greedy")
    assert status == 0
    assert "none seen in 60" in out
    assert "%" not in out.replace("(95%)", "")
    assert "another attack may still fail often" in out
    assert "over 31" in out


def test_the_folder_holds_the_curves_and_users_text_stays_text(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rule = "=<b>$x$.py"
    (tmp_path / rule).write_text(
        "import resample_gym\n"
        "class Rule(resample_gym.Timetable):\n"
        "    def next_draw(self, touched_at, drawn_at): return None\n"
    )
    defenders = "--defender", f"{rule}:Rule", "--defender", "none"
    status, out, _ = cli("risk", *GAME, *defenders, "--limit", "16/2", "--out", "out", "--json")
    mine, built_in = json.loads(out)["results"]
    assert (status, mine["failure"]) == (0, built_in["failure"])
    assert json.loads((tmp_path / "out/risk.json").read_text()) == json.loads(out)
    page = (tmp_path / "out/report.html").read_text()
    assert "=&lt;b&gt;$x$.py:Rule" in page
    assert rule not in page
    with (tmp_path / "out/survival.csv").open() as file:
        curve = [row for row in csv.DictReader(file) if row["defender"] == f"'={rule[1:]}:Rule"]
    shares = [float(row["survival"]) for row in curve]
    assert (curve[0]["time"], curve[-1]["time"], shares) == ("0", "31", sorted(shares)[::-1])
    assert shares[-1] == pytest.approx(1 - mine["failure"]["mean"])
    assert next(int(r["time"]) for r in curve if float(r["survival"]) <= 0.5) == mine["median_time"]


def test_an_interrupted_search_resumes_and_another_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)

    def run(on_progress=None, **changes):
        keywords = {**SEARCH, "workers": 0, "out": tmp_path, "on_progress": on_progress, **changes}
        return risk("participant-group", ["none", "epoch"], ["idle", "patient"], **keywords)

    def interrupt(share, note):
        if len(list(tmp_path.glob("cells/*.json"))) == 9:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(interrupt)
    damaged, *kept = sorted(tmp_path.glob("cells/*.json"))
    damaged.write_text('{"version": 1, "result": {"times": []}}')
    stamps, shares = [path.stat().st_mtime_ns for path in kept], []
    resumed = run(lambda share, note: shares.append(share))
    assert stamps == [path.stat().st_mtime_ns for path in kept]
    assert (shares, shares[-1]) == (sorted(shares), pytest.approx(1))
    assert resumed == run(out=None)
    with pytest.raises(InputError, match="differs in: limit"):
        run(limit=13)
    assert json.loads((tmp_path / "risk.json").read_text()) == resumed
