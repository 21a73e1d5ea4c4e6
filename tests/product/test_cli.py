import json
import tomllib
from pathlib import Path

import pytest

import resample_gym
from resample_gym import evaluate
from resample_gym.cli import main
from resample_gym.defenders import DEFENDERS
from resample_gym.settings import SHIPPED

RULES = """
import resample_gym

class Chatty(resample_gym.Defender):
    def __init__(self, period=4):
        self.period = period

    def select(self, step):
        print("thinking")
        return range(step.n_objects) if step.t % self.period == 0 else []

class Wordy(resample_gym.Defender):
    def select(self, step):
        return "everything"
"""


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "[bold]rules.py").write_text(RULES)

    def invoke(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    return invoke


def test_json_is_what_the_function_returns(run):
    status, out, _ = run(
        "evaluate job-machine --attack patient --set static_cap=null --episodes 9 --seed 3 --json"
    )
    assert status == 0
    assert json.loads(out) == evaluate(
        "job-machine", attack="patient", episodes=9, seed=3, static_cap=None
    )


def test_what_a_defender_prints_stays_out_of_the_json(run):
    _, out, err = run(
        "evaluate framework --defender [bold]rules.py:Chatty,period=2 "
        "--attack idle --set horizon=4 --episodes 2 --json"
    )
    assert json.loads(out)["results"][0]["resamples"] == 64
    assert "thinking" in err


def test_the_table_shows_the_figures_and_names_as_they_are(run):
    _, out, _ = run(
        "evaluate framework --defender landmark --defender [bold]rules.py:Chatty "
        "--attack patient --set horizon=7 --episodes 50"
    )
    result = evaluate("framework", attack="patient", horizon=7, episodes=50)["results"][0]
    load = result["load"]
    expected = f"landmark patient {load['mean']:.2f} {load['low']:.2f}–{load['high']:.2f} 1.00"
    assert expected in " ".join(out.split())
    assert f"{result['ceiling']:.2f}" in out
    assert "[bold]rules.py:Chatty" in out


def test_list_names_every_setting_and_defender(run):
    out = run("list")[1]
    assert all(name in out for name in [*SHIPPED, *DEFENDERS, "temporal-selection", "learned"])
    assert [each["name"] for each in json.loads(run("list --json")[1])["settings"]] == list(SHIPPED)


def test_list_leads_with_the_attacks_that_a_user_needs(run):
    front, reference = run("list")[1].split("Reference")
    first = front.partition("\n\n")[0]
    names = [line.split()[0] for line in first.splitlines()[1:]]
    assert (names[0], names[-1], len(names)) == ("learned", "FILE.py:Class", 7)
    for name in names[:-2]:
        evaluate("framework", attack=name, objective="peak", horizon=3, episodes=1, workers=0)
    assert ("dress-rehearsal" in front, "dress-rehearsal" in reference) == (False, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("evaluate participant-groups", "Did you mean 'participant-group'"),
        ("evaluate framework --defender landmrak", "Did you mean 'landmark'"),
        ("evaluate framework --defender greedy,alpah=3", "Did you mean 'alpha'"),
        ("evaluate framework --attack pateint", "Did you mean 'patient'"),
        ("evaluate framework --attack least-faulty", "idle, random, resample-until-success"),
        ("evaluate framework --attack runs/absent", "runs/absent does not exist"),
        ("evaluate framework --set horizn=3", "Did you mean 'horizon'"),
        ("evalute framework", "Did you mean 'evaluate'"),
        ("evaluate framework --defendr none", "Did you mean '--defender'"),
        ("evaluate framework --epi 3", "Unknown option '--epi'"),
        ("evaluate framework landmark", "'landmark' is one too many"),
        ("evaluate framework --episodes many", "--episodes: 'many' is not a whole number"),
        ("evaluate", "required: SETTING"),
        ("audit none", "required: --out"),
        ("evaluate framework --set horizon", "KEY=VALUE"),
        ("evaluate framework --episodes 0", "episodes must be at least 1"),
        ("evaluate framework --seed -1", "seed must be at least 0"),
        ("evaluate framework --defender cuckoo", "only on groups"),
        ("evaluate framework --defender absent.py:Rule", "absent.py does not exist"),
        ("evaluate framework --defender [bold]rules.py:Wordy", "returned 'everything' at t=1"),
        ("evaluate participant-group --set malicious=300", "more than participants"),
        ("evaluate participant-group --set participants=1e12", "GB of memory"),
        ("evaluate job-machine --set horizon=1e12", "GB of memory"),
        ("evaluate random-walks --set graph=absent.txt", "absent.txt"),
        ("evaluate random-walks --set target=[0,99]", "99, which is not in the graph"),
        ("train framework --out [bold]rules.py/inside", "Cannot write"),
        ("retrain framework/absent --out again", "holds no adversary"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(run, arguments, cause):
    status, out, err = run(arguments)
    messages = [line for line in err.splitlines() if "compiling kernels" not in line]
    assert (status, out, len(messages)) == (2, "", 1)
    assert cause in messages[0]


def test_the_release_is_named_alike_everywhere(cli):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert resample_gym.__version__ == project["version"]
    assert cli("--version")[:2] == (0, f"resample-gym {project['version']}\n")
