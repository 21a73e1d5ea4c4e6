"""The audit from end to end: once in every setting, and otherwise on a few cells."""

import io
import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import resample_gym
from resample_gym import InputError, auditing
from resample_gym.adversaries import zoo
from resample_gym.adversaries.scripts import scripted_attacks
from resample_gym.adversaries.storage import load_adversary
from resample_gym.attacks.generic import Random
from resample_gym.attacks.playing import Purpose, episode_seeds
from resample_gym.auditing import wording
from resample_gym.auditing.attacking import find_worst
from resample_gym.auditing.suite import QUICK, Suite
from resample_gym.auditing.verdict import Played, Replays, judge
from resample_gym.defenders import DEFENDERS
from resample_gym.runner.contenders import load_contender
from resample_gym.settings import make_setting

RULES = Path(__file__).with_name("audited_rules.py")
CHARGING = RULES.parents[1] / "solved_systems/charging.py"
SEARCHED = {"steps": 0, "sources": [], "left_out": {}, "not_ruled_out": [], "still_gaining": False}
HOME = replace(QUICK.cells[1], compares=True)
SLOW = pytest.mark.slow
SMALL = Suite("quick", (HOME,), 4, 8)


@pytest.fixture
def small_suite(monkeypatch, few_rivals, no_rehearsals):
    monkeypatch.setattr(auditing, "QUICK", SMALL)
    monkeypatch.setattr("resample_gym.auditing.jobs._QUICK_SHARE", 0.01)
    monkeypatch.setattr(auditing, "FULL", replace(SMALL, name="full", training_steps=10**6))


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes longer than a small audit's games."""
    monkeypatch.setattr("resample_gym.auditing.report.render", lambda *_: "")


def quick(defender, out, **keywords):
    return resample_gym.audit(defender, out, quick=True, workers=0, **keywords)


def assert_replays(cli, row):
    _, output, _ = cli(*shlex.split(row["replay"])[1:], "--json", "--workers", 1)
    (result,) = json.loads(output)["results"]
    figures = result["load"]["mean"], result["bias"]["low"], result["resamples"]
    assert figures == (row["load"], row["bias_interval"][0], row["resamples"])


@pytest.mark.slow
def test_a_killed_quick_audit_resumes_without_torch_and_breaks_a_copy_of_proactive(
    tmp_path, kill_midway, cli, monkeypatch
):
    (tmp_path / "torch.py").write_text("raise ImportError('a quick audit needs no torch')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    out, words = tmp_path / "report", ["audit", f"{RULES}:Backoff", "--quick"]
    saved = kill_midway(*words, out=out, cells=6)
    assert not (out / "audit.json").exists()
    command = [sys.executable, "-m", "resample_gym", *words, "--out", out]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 1, done.stderr
    assert "Backoff: broken" in done.stdout
    assert {path: path.stat().st_mtime_ns for path in saved} == saved
    assert not list(out.rglob("*.tmp"))
    assert_breaks_proactive(cli, out, bias=64)


def test_a_smaller_quick_audit_breaks_it_too(tmp_path, cli, monkeypatch):
    """Every setting, built-in defender and ladder plays, with fewer steps and episodes."""
    short = {"horizon": 31}
    groups, *others = (replace(c, options=c.options | short, **short) for c in QUICK.cells[2:])
    cells = [HOME, groups, *(replace(cell, compares=False) for cell in others)]
    climbs = []
    for each in QUICK.climbs:
        value, game = next(iter(each.ladder.rungs.items()))
        ladder = replace(each.ladder, rungs={value: game | {"horizon": 127}}, beyond={})
        climbs.append(replace(each, ladder=ladder))
    monkeypatch.setattr(auditing, "QUICK", Suite("quick", tuple(cells), 2, 4, tuple(climbs), 1))
    members = {cell.setting: [*zoo.members(cell.setting).items()][:1] for cell in cells}
    monkeypatch.setattr(zoo, "members", lambda setting: dict(members[setting]))
    monkeypatch.setitem(sys.modules, "torch", None)
    status, said, _ = cli("audit", f"{RULES}:Backoff", "--quick", "--workers=0", "--out", tmp_path)
    assert (status, "Backoff: broken" in said) == (1, True)
    assert_breaks_proactive(cli, tmp_path, bias=32)


def assert_breaks_proactive(cli, out, bias):
    assert (out / "report.html").stat().st_size < 2**20
    document = json.loads((out / "audit.json").read_text())
    assert (document["defender"], document["verdict"]) == (f"{RULES}:Backoff", "broken")
    names = [row["setting"] for row in document["settings"]]
    assert names == ["framework", "participant-group", "job-machine", "random-walks"]
    assert document["settings"][0]["bias"] >= bias
    assert [ladder["varies"] for ladder in document["growth"]] == [
        "objects",
        "horizon",
        "group size",
    ]
    assert "spread over too many steps" in document["reason"]
    assert not document["needs_state"]
    for row in document["settings"]:
        assert_replays(cli, row)
    for cell in document["cells"]:
        setting = make_setting(cell["setting"], **cell["options"])
        if not cell["ladder"]:
            shipped = (f"learned:{name}" for name in zoo.fitting(setting))
            assert set(cell["selection"]) > {*scripted_attacks(setting), *shipped}
        assert cell["redraws_per_touch"] == pytest.approx(cell["resamples"] / cell["touches"])
        assert cell["deciding"] == (
            cell["built_in"]["none"]["bias_interval"][0] > cell["threshold"]
        )
    assert {cell["deciding"] for cell in document["cells"]} == {True, False}
    assert_replays(cli, document["cells"][0]["built_in"]["greedy"])
    assert_replays(cli, document["cells"][document["growth"][2]["cells"][0]])
    groups = next(cell for cell in document["cells"] if cell["setting"] == "participant-group")
    assert set(groups["built_in"]) == set(DEFENDERS)
    copy, original = groups["cost"], groups["built_in"]["proactive"]["cost"]
    assert copy == original


def test_a_defender_that_holds_exits_with_0(tmp_path, cli, small_suite, no_report):
    status, output, _ = cli("audit", "landmark", "--quick", "--workers", 0, "--out", tmp_path)
    assert status == 0
    assert "landmark: held" in output
    assert "no attack can pass a bias of 13" in output
    document = json.loads((tmp_path / "audit.json").read_text())
    for bias, is_said in ((12.9, False), (13.1, True)):  # one above its proof is put down to chance
        document["cells"][0]["bias"] = bias
        assert ("by chance" in wording.conclusion(document)) == is_said


def test_the_status_survives_an_ascii_terminal(tmp_path, cli, small_suite, no_report, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    assert cli("audit", "proactive", "--quick", "--workers", 0, "--out", tmp_path / "règle")[0] == 1
    assert b"r\\xe8gle" in sys.stdout.buffer.getvalue()


def test_cuckoo_plays_groups_only_and_meets_a_cell_that_decides(
    tmp_path, monkeypatch, no_report, few_rivals
):
    monkeypatch.setattr(auditing, "QUICK", replace(QUICK, effort=1, ks=()))
    document = quick("cuckoo", tmp_path)
    assert document["skipped"] == ["framework", "job-machine", "random-walks"]
    assert [row["setting"] for row in document["settings"]] == ["participant-group"]
    assert document["settings"][0]["deciding"]


def test_an_object_is_audited_and_replays_from_python(tmp_path, small_suite, no_report):
    class Local:
        def select(self, step):
            return [step.t % step.n_objects]

    defender = Local()
    document = quick(defender, tmp_path)
    assert document == json.loads((tmp_path / "audit.json").read_text())
    assert (document["defender"], document["verdict"]) == ("Local", "broken")
    (row,) = document["settings"]
    assert eval(row["replay"])["results"][0]["load"]["mean"] == row["load"] == 32


def test_every_interruption_leads_to_the_same_files(tmp_path, small_suite):
    """Even for a defender that draws on the global random generators."""
    defender, interruptions = f"{RULES}:GlobalCoin", 0

    def interrupt(share, note):
        if note:
            raise KeyboardInterrupt

    whole = quick(defender, tmp_path / "whole")
    assert "did not repeat" in whole["warnings"][0]
    while not (tmp_path / "pieces/audit.json").exists():
        try:
            quick(defender, tmp_path / "pieces", on_progress=interrupt)
        except KeyboardInterrupt:
            interruptions += 1
    assert interruptions == len(list(tmp_path.glob("whole/cells/*")))
    for name in ("audit.json", "report.html"):
        assert (tmp_path / "pieces" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


def test_the_timeline_is_the_worst_reported_episode(tmp_path, cli, small_suite, no_report):
    import gymnasium

    document = quick(f"{RULES}:Landmark", tmp_path)
    film = json.loads((tmp_path / "cells/timeline.json").read_text())["result"]
    env = gymnasium.make("ResampleGym/Framework-v0", defender="landmark")
    attack, endings = resample_gym.make_attack(document["settings"][0]["worst_attack"], env), {}
    for seed in episode_seeds(0, Purpose.REPORT, SMALL.report_episodes):
        obs, info = env.reset(seed=seed)
        for _ in range(HOME.horizon):
            obs, *_, info = env.step(attack(obs, info["action_mask"]))
        endings[str(seed)] = info
    info = endings[document["worst"]["episode_seed"]]
    assert info["load"] == film["load"][-1] == max(each["load"] for each in endings.values())
    assert sum(touched for _, _, touched, _ in film["draws"]) == info["touches"]
    assert len(film["draws"]) == HOME.size + info["touches"] + info["resamples"]
    assert sum({row: hit for _, row, _, hit in film["draws"]}.values()) == info["load"]
    status, frame, _ = cli(*shlex.split(document["worst"]["watch"])[1:])
    assert status == 0
    assert re.search(rf"load\W+{info['load']:g}\b", frame)


def test_a_users_game_joins_the_suite_and_can_decide_the_verdict(tmp_path, cli, small_suite):
    rule, game = f"{RULES}:Every,period=20", ["--setting", "framework", "--set", "horizon=139"]
    words = ["audit", rule, "--quick", "--workers", 0, "--out", tmp_path]
    assert cli(*words, *game)[0] == 1
    usual, own = json.loads((tmp_path / "audit.json").read_text())["cells"]
    assert (usual["broken"], own["broken"], own["your_game"]) == (False, True, True)
    assert (own["bias"], own["burst"]) == (20, 31)  # the touched object is no resample
    assert_replays(cli, own)
    assert "lets the adversary&#39;s own draws stand" in (tmp_path / "report.html").read_text()
    status, _, errors = cli(*words, *game, "--set", "objects=33")
    assert status == 2
    assert "differs in: your game" in errors


@pytest.mark.parametrize(("steps", "workers"), [(64, 0), pytest.param(4096, 1, marks=SLOW)])
def test_a_worker_trains_on_a_system_from_a_file(
    tmp_path, small_suite, no_report, few_episodes, steps, workers
):
    """Without a pool, each job is still packed and unpacked as for a worker."""
    few_episodes(4)
    setting = f"{RULES.parents[1] / 'example_systems.py'}:ExactServers"
    document = resample_gym.audit(
        "epoch,share=0.5",
        tmp_path,
        steps=steps,
        workers=workers,
        setting=setting,
        requests=8,
        horizon=15,
    )
    assert "trained" in document["cells"][-1]["selection"]
    assert "PPO" in str(document["training"]["your-game"]["searched"]["sources"])


def test_a_users_system_is_audited_on_a_worker(tmp_path, small_suite, no_report):
    class Servers(resample_gym.System):
        verbs = ("retry",)

        def __init__(self, servers=8):
            self.n_objects, self.servers = 16, servers

        def draw(self, item, rng):
            return rng.integers(self.servers)

        def hit(self, item, outcome):
            return outcome == 0

        def chance(self, item):
            return 1 / self.servers

        def move(self, row, verb, outcomes):
            return [row]

    defender = runpy.run_path(str(RULES))["Coin"]()
    game = {"setting": Servers, "servers": 4, "horizon": 15, "only_my_game": True}
    document = resample_gym.audit(defender, tmp_path, quick=True, workers=1, **game)
    own = document["cells"][-1]
    assert (own["your_game"], own["peak_static_load"], own["horizon"]) == (True, 4, 15)
    assert "patient with live sight" in own["selection"]
    (again,) = eval(own["replay"], {**globals(), "setting": Servers, "defender": defender})[
        "results"
    ]
    assert again["load"]["mean"] == own["load"]


def test_a_break_that_needed_the_state_says_so_and_replays(tmp_path, cli, monkeypatch, no_report):
    large = replace(QUICK.cells[0], compares=False)
    monkeypatch.setattr(zoo, "members", lambda setting: {})
    monkeypatch.setattr(auditing, "QUICK", Suite("quick", (large,), 2, 12, effort=1))
    document = quick(f"{RULES.with_name('panel.py')}:JitteredBackoff", tmp_path)
    (row,) = document["cells"]
    assert (document["needs_state"], row["sight"], row["episodes"]) == (True, "live", 12)
    assert row["bias_interval"][0] > large.threshold > row["without_state"]["bias_interval"][1]
    assert f"reached a bias of {row['without_state']['bias']:.2f}" in document["reason"]
    assert "needed the defender's state" in document["reason"]
    assert_replays(cli, row)
    assert_replays(cli, row["without_state"])


def test_a_full_audit_trains_and_saves_an_adversary(tmp_path, cli, small_suite, few_episodes):
    few_episodes(4)
    pytest.importorskip("sb3_contrib")
    out = tmp_path / "the report"
    words = ["audit", f"{RULES}:Backoff", "--steps", 64, "--workers", 0, "--out", out]
    assert cli(*words)[0] == 1
    document = json.loads((out / "audit.json").read_text())
    (cell,), run = document["cells"], document["training"]["framework"]
    assert cell["selection"]["trained"] == cell["bias"] == 32
    assert run["winner"].startswith("script ")
    assert "The searches" in (out / "report.html").read_text()
    saved = out / "adversaries/framework"
    (tmp_path / "grid.toml").write_text(
        "setting='framework'\nattacks='the report/adversaries/framework'\nepisodes=2"
    )
    recipe = load_adversary(saved).recipe
    assert (recipe["setting"], recipe["defender"]) == ("framework", f"{RULES}:Backoff")
    assert cli("sweep", tmp_path / "grid.toml", "--out", tmp_path / "swept", "--workers", 0)[0] == 0


def test_a_shipped_adversary_can_be_the_worst_attack(tmp_path, cli, monkeypatch, no_report):
    member = zoo.members("framework")["landmark"]
    monkeypatch.setattr(auditing, "QUICK", Suite("quick", QUICK.cells[1:2], 4, 8))
    monkeypatch.setattr(zoo, "members", lambda setting: {"mine": member})
    monkeypatch.setattr(
        "resample_gym.contest.sources.known.scripted_attacks", lambda _: {"random": Random}
    )
    (row,) = quick("landmark", tmp_path)["settings"]
    assert row["worst_attack"] == "learned:mine"
    assert_replays(cli, row)


def test_a_full_audit_without_torch_says_what_it_left_out(
    tmp_path, small_suite, no_report, monkeypatch
):
    monkeypatch.setitem(sys.modules, "torch", None)
    document = resample_gym.audit("greedy", tmp_path, steps=64, workers=0)
    assert "left out PPO, since torch is not installed" in " ".join(document["warnings"])


class Skimmer(resample_gym.Script):
    def wishes(self, rows):
        yield "charge", rows.where("nothing")


def test_a_users_game_alone_is_searched_and_meets_the_users_attacks(
    tmp_path, cli, no_report, few_rivals
):
    (script := tmp_path / "mine.py").write_text(
        "import resample_gym\n"
        "class Mine(resample_gym.Script):\n"
        "    def wishes(self, rows): yield 'fire', ~rows.where('hit')\n"
    )
    game = ["--setting", f"{CHARGING}:Charging", "--set", "horizon=15", "--only-my-game"]
    words = ["audit", "none", "--steps", 2000, "--workers", 0, "--out", tmp_path / "out", *game]
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "torch", None)
        patch.setattr("resample_gym.contest.sources.ppo._UPDATE_WORK", 6000)
        status, said, _ = cli(*words, "--attack", f"{script}:Mine")
    (cell,) = json.loads((tmp_path / "out/audit.json").read_text())["cells"]
    assert (status, cell["your_game"], cell["worst_attack"]) == (0, True, "trained")
    assert cell["bias_interval"][0] > cell["selection"][f"{script}:Mine"]
    assert "the true one is at least that" in said
    recipe = load_adversary(tmp_path / "out/adversaries/your-game").recipe
    assert (recipe["setting"], recipe["defender"]) == (f"{CHARGING}:Charging", "none")
    assert_replays(cli, cell)


def test_a_users_attack_can_be_the_worst_and_must_fit_some_game(
    tmp_path, small_suite, no_report, monkeypatch
):
    class Strikes(resample_gym.Script):
        def wishes(self, rows):
            yield "strike", ~rows.where("hit")

    with pytest.raises(InputError, match=r"Skimmer fits none.*nothing"):
        quick("none", tmp_path, attack=Skimmer)
    monkeypatch.setattr(
        "resample_gym.contest.sources.known.scripted_attacks", lambda _: {"random": Random}
    )
    monkeypatch.setattr("resample_gym.auditing.proof._witness", lambda *_: None)
    (row,) = quick("none", tmp_path, attack=Strikes)["settings"]
    (again,) = eval(row["replay"], {**globals(), "attack": Strikes})["results"]
    assert (row["worst_attack"], row["load"], again["load"]["mean"]) == ("Strikes", 32, 32)


@pytest.mark.parametrize(
    ("bias", "trained", "rising", "verdict", "warnings"),
    [
        ((12, 13, 14), 13, False, "held", []),
        ((16.25, 17, 18), 17, False, "held", ["close call"]),
        ((16.26, 17, 18), 17, False, "broken", []),
        ((12, 13, 14), 12.5, True, "held", ["still rising"]),
    ],
)
def test_verdict_and_warnings(small_suite, bias, trained, rising, verdict, warnings):
    undefended = find_worst(HOME, "none", SMALL)
    interval = dict(zip(("low", "mean", "high"), bias, strict=True))
    selection = {"patient": interval, "trained": {"mean": trained, "high": trained + 1}}
    result = {**undefended, "bias": interval, "selection": selection, "attack": "trained"}
    played = [Played(HOME, result, {"none": undefended})]
    timeline = {"seed": "0", "load": [0], "stands_alone": True}
    document = judge(played, load_contender("landmark"), timeline, Replays(Path("my out"), {}))
    training = {"framework": {"still_rising": rising, "searched": SEARCHED}}
    document |= {"training": training, "your_attacks": {}}
    doubts = wording.doubts(document, {"visible": True, "repeatable": True})
    assert document["verdict"] == verdict
    assert str(Path("my out/adversaries/framework")) in shlex.split(document["cells"][0]["replay"])
    for words, warning in zip(warnings, doubts, strict=True):
        assert words in warning


@pytest.mark.parametrize(
    ("name", "code", "workers"), [("Raises", "1 // (step", 0), ("Exits", "sys.exit(0)", 1)]
)
def test_a_faulty_defender_is_reported_with_its_file_and_line(tmp_path, cli, name, code, workers):
    line = next(n for n, text in enumerate(RULES.read_text().splitlines(), 1) if code in text)
    words = "--quick", "--workers", workers, "--out", tmp_path
    status, _, errors = cli("audit", f"{RULES}:{name}", *words)
    assert status == 2
    assert f"({RULES}, line {line})" in errors
    assert "Traceback" not in errors


def test_a_folder_is_free_again_after_a_defender_failed_at_once(tmp_path, small_suite, no_report):
    with pytest.raises(resample_gym.DefenderError):
        quick(f"{RULES}:Raises", tmp_path)
    assert quick("full", tmp_path)["verdict"] == "held"


def test_a_changed_defender_file_is_another_experiment(tmp_path, small_suite, no_report):
    file, out = Path(shutil.copy(RULES, tmp_path)), tmp_path / "out"
    assert quick(f"{file}:Every", out)["verdict"] == "held"
    (out / "notes.txt").write_text("mine")
    before = (out / "audit.json").read_bytes()
    file.write_text(file.read_text().replace("period=16", "period=64"))
    with pytest.raises(InputError, match="another experiment, which differs in: defender"):
        quick(f"{file}:Every", out)
    assert (out / "audit.json").read_bytes() == before
    assert quick(f"{file}:Every", out, overwrite=True)["verdict"] == "broken"
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["landmork", "--quick"], "Did you mean 'landmark'"),
        (["nowhere.py:Rule", "--quick"], "does not exist"),
        (["landmark", "--quick", "--steps", "5"], "--quick skips"),
        (["landmark", "--quick", "--set", "objects=4"], "needs a --setting"),
        (["landmark", "--quick", "--setting", "balls-bins"], "has none"),
        (["landmark", "--quick", "--setting", "framework", "--set", "objective=peak"], "peak load"),
        (["landmark", "--quick", "--setting", "framework", "--set", "objcts=4"], "'objects'"),
        (["landmark", "--quick", "--setting", "framework", "--set", "defender=none"], "itself"),
        (["landmark", "--quick", "--only-my-game"], "needs a --setting"),
        (["landmark", "--quick", "--attack", "pateint"], "Did you mean 'patient'"),
        (["cuckoo", "--quick", "--setting", "framework"], "only on groups"),
        (["landmark", "--quick", "--workers", "-1"], "workers must be at least 0"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(tmp_path, cli, words, message):
    status, _, errors = cli("audit", *words, "--out", tmp_path / "out")
    assert status == 2
    assert message in errors
    assert not (tmp_path / "out").exists()
