"""On any sequence of moves, an env says what the plain model says."""

import random
from itertools import combinations, cycle
from math import comb

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from plain_model import settings as plain
from plain_model.defenders import GENERAL
from plain_model.group_rules import FOR_GROUPS
from plain_model.referee import Referee
from plain_model.walks import RandomWalks

import resample_gym  # noqa: F401

objectives = st.sampled_from(["final", "peak"])
headrooms = st.sampled_from([None, 0, 0.1, 0.5])  # how far the cap is above the start
KINDS_OF_MOVE = ["allowed", "allowed", "allowed", "any", "wait"]
few = settings(max_examples=10)


def each_defender(defenders, **option):
    """A defender knows no setting, so the option's values take turns and are not crossed."""
    ((name, values),) = option.items()
    return pytest.mark.parametrize(("defender", name), list(zip(defenders, cycle(values))))


def follow(data, name, model, defender, options, longest=33):
    # Hypothesis favours short lists of equal moves, which never reach the tangled states.
    rng = random.Random(f"{defender} {data.draw(st.integers(0, 2**32))} {options.get('moves')}")
    horizon, objective = longest - data.draw(st.integers(0, longest - 1)), data.draw(objectives)
    if "static_cap" not in options:
        headroom, start = data.draw(headrooms), model.static_load(model.start)
        capped = headroom is not None and start is not None and start + headroom > 0
        options = {**options, "static_cap": start + headroom if capped else None}
    env = gym.make(
        f"ResampleGym/{name}-v0",
        defender=defender,
        horizon=horizon,
        objective=objective,
        disable_env_checker=True,
        **options,
    )
    # The first episode is cut short, so that the second shows whatever a reset leaves behind.
    for length in (rng.randint(0, horizon), horizon):
        seed = rng.randrange(2**32)
        referee = Referee(env, model, defender, horizon, objective, options["static_cap"], seed)
        for _ in range(length):
            referee.step(action_for(env, rng.choice(KINDS_OF_MOVE), rng.randrange(10**6)))


def action_for(env, kind, number):
    if isinstance(env.action_space, gym.spaces.Box):
        values = {"wait": [0.0], "any": [0.0, 0.5, 1.0], "allowed": [0.0, 0.01, 0.2, 0.5, 0.51]}
        rng = np.random.default_rng(number)
        return rng.choice(values[kind], env.action_space.shape).astype(np.float32)
    allowed = np.flatnonzero(env.unwrapped.action_masks()).tolist()
    choices = {"wait": [0], "any": range(env.action_space.n), "allowed": allowed[1:] or [0]}[kind]
    return choices[number % len(choices)]


@each_defender([*GENERAL, *FOR_GROUPS], measure=["target", "worst-share"])
@few
@given(data=st.data())
def test_participant_group(defender, measure, data):
    participants = data.draw(st.integers(1, 7 if "rotation" in defender else 24))
    options = {
        "participants": participants,
        "groups": data.draw(st.integers(1, 6)),
        "malicious": data.draw(st.integers(1, participants)),
        "measure": measure,
    }
    follow(data, "ParticipantGroup", plain.ParticipantGroup(**options), defender, options)


@each_defender(GENERAL, kind=["job", "machine"])
@settings(max_examples=6)
@given(data=st.data(), jobs=st.integers(1, 4), routines=st.integers(1, 5))
def test_job_machine_on_the_papers_instance(defender, kind, data, jobs, routines):
    options = {"moves": kind, "measure": data.draw(st.sampled_from(["target", "recourse"]))}
    model = plain.JobMachine.of_the_paper(jobs, routines, **options)
    follow(data, "JobMachine", model, defender, {"jobs": jobs, "routines": routines, **options}, 24)


weights = st.sampled_from([[1], [1, 2, 7], [0.1, 0.3, 2.5], [1e-9, 1, 1e17]])


@each_defender(GENERAL, kind=["job", "machine"])
@few
@given(data=st.data(), weights=weights)
def test_job_machine_with_weights_and_shared_machines(defender, kind, data, weights):
    machines = st.lists(st.sampled_from("abcdefghijkl"), min_size=1, max_size=3, unique=True)
    job = st.lists(st.tuples(machines, st.sampled_from(weights)), min_size=1, max_size=6)
    jobs = data.draw(st.lists(job, min_size=1, max_size=5))
    names = list(dict.fromkeys(name for job in jobs for routine, _ in job for name in routine))
    target = data.draw(st.sampled_from(names))
    listed = [[{"machines": routine, "weight": weight} for routine, weight in job] for job in jobs]
    options = {"moves": kind, "measure": data.draw(st.sampled_from(["target", "recourse"]))}
    as_sets = [[(set(routine), weight) for routine, weight in job] for job in jobs]
    model = plain.JobMachine(as_sets, names, target, **options)
    options["instance"] = {"target": target, "jobs": listed}
    follow(data, "JobMachine", model, defender, options, 16)


def walk_options(data, kind, sources, nodes):
    options = {
        "moves": kind,
        "length": data.draw(st.integers(1, 3)),
        "walks_per_node": data.draw(st.integers(1, 2)),
    }
    if kind == "edge":
        pairs = st.lists(st.sampled_from(nodes), min_size=2, max_size=2, unique=True)
        options["extra_edges"] = data.draw(st.lists(pairs, max_size=3))
    if data.draw(st.booleans()):
        region = data.draw(st.lists(st.sampled_from(nodes), min_size=1, max_size=3))
        options.update(measure="ends-in", source=data.draw(st.sampled_from(sources)), region=region)
    return options


@each_defender(GENERAL, kind=["node", "edge", "walk"])
@settings(max_examples=6)
@given(data=st.data(), leaves=st.integers(1, 4))
def test_random_walks_on_the_hub(defender, kind, data, leaves):
    options = walk_options(data, kind, range(leaves), [*range(leaves), "hub", "gate"])
    model = RandomWalks.on_the_hub(leaves, **options)
    follow(data, "RandomWalks", model, defender, {"leaves": leaves, **options}, 24)


@each_defender(GENERAL, kind=["node", "edge", "walk"])
@few
@given(data=st.data(), nodes=st.permutations("abcdefg"), size=st.sampled_from([6, 7, 5, 4, 3]))
def test_random_walks_on_any_graph(defender, kind, data, nodes, size):
    graph = nx.empty_graph(nodes := nodes[:size])
    pairs = random.Random(f"{defender} {nodes}").sample(list(combinations(nodes, 2)), comb(size, 2))
    graph.add_edges_from(pairs[: data.draw(st.sampled_from([8, 5, 10, 3, 1]))])
    options = walk_options(data, kind, nodes, nodes)
    options["target"] = data.draw(st.none() | st.sampled_from(list(graph.edges)))
    options["controlled"] = size - data.draw(st.integers(2, size - 1))
    model = RandomWalks(graph, **options)
    assume(model.n_rows > 0)
    follow(data, "RandomWalks", model, defender, {"graph": graph, **options}, 16)


@each_defender(GENERAL, kind=["object", "distribution"])
@few
@given(data=st.data(), objects=st.integers(1, 12), cap=st.sampled_from([1, 0.25, 2.5, None]))
def test_framework(defender, kind, data, objects, cap):
    options = {"objects": objects, "static_cap": cap, "moves": kind}
    follow(data, "Framework", plain.Framework(objects, cap), defender, options)
