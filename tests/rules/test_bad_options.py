"""A bad option is refused when the env is made, with a message that names the cause."""

import contextlib

import gymnasium as gym
import networkx as nx
import pytest

from resample_gym import InputError, make_attack
from resample_gym.settings import SETTINGS, default_options, env_id, make_setting

PATH = nx.path_graph(5)
ENDS_IN = {"measure": "ends-in", "source": 0, "region": [1]}
CASES = {
    "participant-group": [
        ({"defender": "landmrak"}, "Did you mean 'landmark'"),
        ({"defender": "greedy,alhpa=3"}, "Did you mean 'alpha'"),
        ({"defender": "greedy,alpha=1"}, "alpha must be .* above 1"),
        ({"defender": "greedy,alpha"}, "KEY=VALUE"),
        ({"defender": "cuckoo,k=0"}, "k must be at least 1"),
        ({"defender": "proactive,restart=maybe"}, "restart must be true or false"),
        ({"defender": "none,k=1"}, "option of none 'k'"),
        ({"horizen": 5}, "Did you mean 'horizon'"),
        ({"horizon": 0}, "horizon must be at least 1"),
        ({"horizon": 2.5}, "horizon must be a whole number"),
        ({"horizon": 10**15}, "horizon"),
        ({"objective": "peek"}, "Did you mean 'peak'"),
        ({"malicious": 300}, "more than participants"),
        ({"groups": 0}, "groups must be at least 1"),
        ({"groups": True}, "groups must be a whole number"),
        ({"participants": 10**15}, "memory"),
        ({"measure": "worst_share"}, "Did you mean 'worst-share'"),
        ({"static_cap": 3}, "starts with a static load of 4"),
        ({"static_cap": float("nan")}, "static_cap must be a finite number"),
        ({"render_mode": "rgb"}, "Unknown render_mode"),
    ],
    "job-machine": [
        ({"defender": "cuckoo"}, "only on groups"),
        ({"jobs": 64}, "above static_cap=2"),
        ({"routines": 0}, "routines must be at least 1"),
        ({"jobs": 10**7, "routines": 10**7}, "memory"),
        ({"moves": "machines"}, "Did you mean 'machine'"),
        ({"target": 3}, "no instance is given"),
        ({"instance": "absent.csv"}, "absent.csv"),
        ({"instance": {"jobs": [[["a"]]], "target": "b"}}, "target machine 'b'"),
    ],
    "random-walks": [
        ({"defender": "rotation"}, "only on groups"),
        ({"graph": "hubb"}, "Did you mean 'hub'"),
        ({"graph": "absent.graphml"}, "absent.graphml"),
        ({"graph": "networkx:karate"}, "Did you mean 'karate_club'"),
        ({"graph": [(0, 1)]}, "NetworkX graph or a file"),
        ({"graph": nx.Graph()}, "no edge"),
        ({"graph": nx.path_graph(2)}, "no node to control"),
        ({"graph": PATH, "target": (0, 9)}, "node 9, which is not in the graph"),
        ({"graph": PATH, "target": (0, 2)}, "not an edge"),
        ({"graph": PATH, "target": (1, 1)}, "two different nodes"),
        ({"graph": PATH, "target": (0, 1), "controlled": [1, 2]}, "none of the target"),
        ({"graph": PATH, "controlled": 0}, "controlled must be at least 1"),
        ({"extra_edges": [(0, 1)]}, 'needs moves="edge"'),
        ({"moves": "edge", "extra_edges": [0, 1]}, "extra_edges"),
        ({"measure": "ends-in"}, "needs source"),
        ({"source": 0}, 'need measure="ends-in"'),
        ({**ENDS_IN, "source": "hub"}, "No walk starts"),
        ({**ENDS_IN, "region": 1}, "region must be a list"),
        ({"length": 0}, "length must be at least 1"),
        ({"length": 10**12}, "memory"),
        ({"leaves": 10**12}, "memory"),
        ({"graph": "tree", "depth": 101}, "memory"),
    ],
    "framework": [
        ({"objects": -1}, "objects must be at least 1"),
        ({"objects": 10**13}, "memory"),
        ({"static_cap": 0}, "static_cap must be a finite number above 0"),
        ({"moves": "box"}, "Choose from: object, distribution"),
    ],
}
ODD_VALUES = [None, "", "x", -1, 0, 1.5, 10**400, 1e300, float("inf"), True, [], [[]], {}, b"x"]


@pytest.mark.filterwarnings("ignore:.*not in the possible render_modes")
@pytest.mark.parametrize(
    ("setting", "options", "message"),
    [(setting, *case) for setting, cases in CASES.items() for case in cases],
)
def test_the_message_names_the_cause(setting, options, message):
    with pytest.raises(InputError, match=message):
        gym.make(env_id(setting), **options)


@pytest.mark.parametrize(
    ("setting", "option"), [(name, option) for name in CASES for option in default_options(name)]
)
def test_an_odd_value_gives_a_game_or_a_clear_error(setting, option):
    for value in ODD_VALUES:
        with contextlib.suppress(InputError):
            env = gym.make(env_id(setting), **{option: value})
            env.reset(seed=0)
            assert env.observation_space.contains(env.step(1)[0])


def test_an_unknown_setting_suggests_the_nearest():
    with pytest.raises(InputError, match=f"Did you mean 'job-machine'.*{list(SETTINGS)[-1]}"):
        make_setting("job-machines")


def test_an_attack_that_does_not_fit_lists_those_that_do():
    with pytest.raises(InputError, match=r"'least-faulty'.*idle, random, .*temporal-selection"):
        make_attack("least-faulty", gym.make(env_id("framework")))
