"""Every command that writes a folder follows one rule, whatever the folder holds."""

import json
import multiprocessing
import shlex
import signal
from dataclasses import replace

import pytest

from resample_gym import auditing
from resample_gym.auditing.suite import QUICK, Suite
from resample_gym.cli.arguments import COMMANDS
from resample_gym.runner.experiment import Experiment

SEARCH = "framework --set horizon=7 --set objects=4 --method search --steps 6000"
GRID = 'setting = "framework"\nattacks = ["idle", "random", "patient"]\nepisodes = 2\n'
RISK = "framework --attack random --episodes 8 --set horizon=3 --defender none --defender full"
PIXEL = b"P1 1 1 0"  # a picture, since drawing takes longer than these games
# A command, the same with a change, and the file that holds its result.
RUNS = {
    "train": (f"{SEARCH} --seeds 2", f"{SEARCH} --seeds 2 --seed 1", "adversary.json"),
    "retrain": ("first", "second", "adversary.json"),
    "audit": ("greedy --quick", "full --quick", "audit.json"),
    "risk": (f"{RISK} --limit 3", f"{RISK} --limit 4", "risk.json"),
    "sweep": ("first.toml", "second.toml", "results.csv"),
    "reproduce": ("three-leaves greedy-tradeoff --quick", "three-leaves --quick", "claims.json"),
}


class Cells:
    """Counts the cells that are played, and sends this process a signal after `stop` of them."""

    def __init__(self, monkeypatch):
        self.count, self.stop, self.signal, save = 0, None, signal.SIGINT, Experiment.save

        def counted(*arguments):
            save(*arguments)
            self.count += 1
            if self.count == self.stop:
                signal.raise_signal(self.signal)

        monkeypatch.setattr(Experiment, "save", counted)


@pytest.fixture
def small_runs(tmp_path, monkeypatch, few_episodes):
    monkeypatch.chdir(tmp_path)
    few_episodes(4)
    game = QUICK.cells[1]
    game = replace(game, options={"objects": 4, "horizon": 7}, horizon=7, compares=False)
    monkeypatch.setattr(auditing, "QUICK", Suite("quick", (game,), 2, 4))
    monkeypatch.setattr("resample_gym.auditing.report.render", lambda *_: "")
    monkeypatch.setattr("resample_gym.paper.figures.as_png", lambda _: PIXEL)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    for seed, name in enumerate(("first", "second")):
        (tmp_path / f"{name}.toml").write_text(f"{GRID}seed = {seed}")


def test_these_are_all_the_commands_with_a_folder():
    for flag in ("--resume", "--overwrite"):
        assert {name for name in COMMANDS if flag in COMMANDS[name].flags} == RUNS.keys()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("name", RUNS)
def test_the_same_command_goes_on_and_only_overwrite_replaces(
    name, small_runs, cli, tmp_path, monkeypatch
):
    line, other, result = RUNS[name]
    for seed, folder in enumerate(("first", "second") if name == "retrain" else ()):
        cli("train", *SEARCH.split(), "--seed", seed, "--workers=0", "--out", folder)
    cells, out = Cells(monkeypatch), tmp_path / "out"

    def run(words, *flags, stop=None, by=signal.SIGINT):
        cells.count, cells.stop, cells.signal = 0, stop, by
        return cli(name, *shlex.split(words), "--out=out", "--workers=0", *flags)

    def files():
        return {path: path.read_bytes() for path in out.rglob("[!.]*.*")}  # a kill leaves its lock

    def assert_refused(words, *flags):
        if name == "reproduce":  # which has always replaced its own report
            return
        before, (status, _, errors) = files(), run(words, *flags)
        assert (status, files()) == (2, before)
        assert "The folder out holds another experiment, which differs in: " in errors
        assert "replace it with --overwrite" in errors

    status, said, _ = run(line)
    total, whole = cells.count, (out / result).read_bytes()
    assert (status, total >= 2) == (0, True)

    # A finished run is shown again, and another leaves it alone.
    status, again, errors = run(line)
    assert (status, again, cells.count) == (0, said, 0)
    assert "The run in out is finished" in errors
    assert_refused(other)
    assert_refused(other, "--resume")
    assert run(line, "--resume", "--overwrite")[0] == 2

    # An interrupted run goes on, with either flag or with none.
    ctrl_c, kill = signal.SIGINT, signal.SIGKILL
    for by, flags in [(kill, []), (ctrl_c, ["--resume"]), (ctrl_c, ["--overwrite"])]:
        stop = {"stop": total - 1, "by": by}
        if by == ctrl_c:
            status, _, errors = run(line, "--overwrite", **stop)
            assert status == 130
            assert errors.endswith("Interrupted. Run the same command again to go on in out.\n")
        else:
            child = multiprocessing.get_context("fork").Process(
                target=run, args=(line, "--overwrite"), kwargs=stop
            )
            child.start()
            child.join()
            assert child.exitcode == -kill
        assert_refused(other)
        status, again, errors = run(line, *flags)
        assert (status, again, cells.count) == (0, said, 1)
        assert "Going on with the interrupted run in out." in errors
        assert (out / result).read_bytes() == whole

    assert run(other, "--overwrite")[0] == 0
    assert (out / result).read_bytes() != whole


def test_training_takes_its_method_from_the_folder_only_where_that_is_meant(
    small_runs, cli, tmp_path
):
    words = "train", *SEARCH.replace("--method search", "").split(), "--workers=0", "--out=out"
    cli(*words, "--method=search")
    assert "differs in: method ('search', not 'portfolio')" in cli(*words)[2]
    assert "is finished" in cli(*words, "--resume")[2]
    saved = json.loads((path := tmp_path / "out/adversary.json").read_text())
    del saved["history"]["release"]  # an earlier release may have had another default
    path.write_text(json.dumps(saved))
    assert "is finished" in cli(*words)[2]
