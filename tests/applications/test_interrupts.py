"""Wherever an exception cuts an update short, it has happened whole or not at all."""

import dis
import pickle
import random
import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import combinations

import networkx as nx
import pytest
from tracing import traced

from resample_gym import Defender, DefenderError
from resample_gym.applications import DynamicColoring, DynamicPageRank, DynamicSpanner, DynamicWalks
from resample_gym.applications.journal import Journal

# An interrupt on the way into or out of the callback is printed, and then raised again.
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")

NODES = 7
# These change nothing that outlives the call, so an interrupt after one is like one before it.
HARMLESS = ("LOAD_", "STORE_FAST", "BUILD_", "UNPACK_", "COMPARE_", "POP_JUMP_", "BINARY_SUBSCR")
HARMLESS += ("PRECALL", "KW_NAMES", "PUSH_NULL")
PAIRS = list(combinations(range(NODES), 2))
KINDS = {
    DynamicWalks: lambda it: [it.walks(), it.touches, it.resamples],
    DynamicPageRank: lambda it: [it.scores(), it.touches, it.resamples],
    DynamicColoring: lambda it: [it.colors(), it.recolored, it.work],
    DynamicSpanner: lambda it: [it.recourse, it.edges(), it.changes(), it.rebuilds, it.resamples],
}


def build(kind, defender):
    more = {DynamicColoring: {"max_degree": NODES}, DynamicPageRank: {"walks_per_node": 1}}
    return kind(nx.star_graph(NODES - 1), defender=defender, seed=0, **more.get(kind, {}))


def edges(structure):
    return {pair for pair in PAIRS if structure.has_edge(*pair)}


def read(structure):
    return [*KINDS[type(structure)](structure), edges(structure)]


def toggle(structure, pair):
    (structure.remove_edge if structure.has_edge(*pair) else structure.add_edge)(*pair)


def interrupt_at(count, work, *arguments):
    countdown = iter(range(count))

    def tick(_):
        if next(countdown, None) is None:
            raise KeyboardInterrupt

    traced(tick, work, *arguments)


def addresses_are_live(table):
    spans = all(table.records[key][0, 0] == span.ctypes.data for key, span in table.spans.items())
    return spans and all(map(addresses_are_live, table.parts.values()))


def future(structure):
    seen = [read(structure)]
    assert addresses_are_live(structure._engine.state)
    assert addresses_are_live(structure._engine.defence_state)
    for pair in PAIRS[::3]:
        toggle(structure, pair)
    return [*seen, read(structure)]


def interrupt_everywhere(structure, pair, visits, also_right=()):
    """Interrupt one update at each instruction that has not had its turn. Returns the outcomes."""
    name = "remove_edge" if structure.has_edge(*pair) else "add_edge"
    clone = partial(pickle.loads, pickle.dumps(structure))
    toggle(clone(), pair)  # loading a kernel would add instructions
    done, places = clone(), []
    traced(places.append, getattr(done, name), *pair)
    turns, rebuilds = [], any(code.co_name == "_rebuild_with" for code, _ in places)
    for count, place in enumerate(places):
        code, offset = places[count - 1]
        if count and dis.opname[code.co_code[offset]].startswith(HARMLESS):
            continue
        visits[place] += 1
        if rebuilds and place[0].co_name != "_rebuild_with" and count % 32:
            continue  # a spanner's new phase is built aside, and at length
        # Growing several spans runs the same lines for each.
        if visits[place] == 1 or (place[0].co_name in ("grow", "share") and count % 7 == 0):
            turns.append(count)
    if not turns:
        return []
    right, outcomes = [future(clone()), future(done), *also_right], []
    for count in turns:
        victim = clone()
        # ctypes drops what its callback raises in the act of returning.
        expect = suppress if places[count][0].co_name == "answer" else pytest.raises
        with expect(KeyboardInterrupt):
            interrupt_at(count, getattr(victim, name), *pair)
        with suppress(KeyboardInterrupt):  # the repair may be interrupted too
            interrupt_at(count % 97, victim.has_edge, *pair)
        found = future(victim)
        assert found in right, places[count]
        outcomes.append(right.index(found))
    return outcomes


def every_update_interrupted(kind):
    structure, visits, outcomes = build(kind, "landmark"), Counter(), []
    if kind is DynamicPageRank:
        structure._steps_in_one_draw *= 2  # so that its pools must grow
    # Emptying and filling the graph makes each structure grow, and the spanner rebuild.
    for pair in PAIRS[:6] + PAIRS:
        outcomes += interrupt_everywhere(structure, pair, visits)
        toggle(structure, pair)
    return set(outcomes), {code.co_name for code, _ in visits}


@pytest.mark.parametrize(
    ("kind", "rare_work"),
    [
        (DynamicWalks, {"widen", "_move_block", "_pack"}),
        (DynamicPageRank, {"widen", "grow_pool"}),
        (DynamicColoring, {"_grow"}),
        (DynamicSpanner, {"_rebuild_with"}),
    ],
)
def test_an_interrupt_at_any_instruction_in_any_thread(kind, rare_work):
    with ThreadPoolExecutor(1) as thread:
        outcomes, functions = thread.submit(every_update_interrupted, kind).result()
    assert outcomes == {0, 1}
    assert rare_work <= functions


@pytest.mark.parametrize("defender", ["proactive", "proactive,restart=true"])
def test_an_interrupt_while_the_defender_makes_room(defender):
    structure, visits = build(DynamicWalks, defender), Counter()
    while not structure._engine.game["alarm"][0]:
        toggle(structure, (0, 1))
    assert set(interrupt_everywhere(structure, (0, 1), visits)) == {0, 1}
    assert "handle_alarm" in {code.co_name for code, _ in visits}


class Everything(Defender):
    def __init__(self, rests_at=None, error=None):
        self.rests_at, self.error = rests_at, error

    def select(self, step):
        if step.t != self.rests_at:
            return range(step.n_objects)
        if self.error:
            raise self.error
        return []


def after_one_update(kind, defender):
    structure = build(kind, defender)
    toggle(structure, (0, 1))
    return future(structure)


def test_an_interrupt_around_a_users_defender_costs_at_most_its_picks():
    without_picks = after_one_update(DynamicWalks, Everything(rests_at=1))
    structure = build(DynamicWalks, Everything())
    assert set(interrupt_everywhere(structure, (0, 1), Counter(), [without_picks])) == {0, 1, 2}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("error", [ZeroDivisionError, SystemExit, KeyboardInterrupt])
def test_a_defender_that_raises_has_picked_nothing(kind, error):
    structure = build(kind, Everything(1, error))
    with pytest.raises(error if error is KeyboardInterrupt else DefenderError):
        structure.remove_edge(0, 1)
    assert future(structure) == after_one_update(kind, Everything(rests_at=1))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="Windows has no interval timer")
@pytest.mark.parametrize("kind", KINDS)
def test_real_signals_leave_it_like_a_twin_that_had_none(kind):
    structure, twin = build(kind, "proactive"), build(kind, "proactive")
    rng, interrupts, armed = random.Random(0), 0, []

    def interrupt(*_):
        if armed:  # a late signal must not end the test run
            raise armed.pop()

    usual = signal.signal(signal.SIGALRM, interrupt)
    try:
        while interrupts < 500:
            pair = rng.choice(PAIRS)
            try:
                armed.append(KeyboardInterrupt)
                signal.setitimer(signal.ITIMER_REAL, rng.uniform(1e-6, 3e-5))
                toggle(structure, pair)
                armed.clear()
            except KeyboardInterrupt:
                interrupts += 1
            if structure.has_edge(*pair) != twin.has_edge(*pair):
                toggle(twin, pair)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)
    assert future(structure) == future(twin)


def test_these_checks_fail_without_the_repair(monkeypatch):
    monkeypatch.setattr(Journal, "mend", lambda _: None)
    with pytest.raises(AssertionError):
        interrupt_everywhere(build(DynamicSpanner, "greedy"), (1, 2), Counter())
