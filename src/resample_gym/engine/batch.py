"""The kernels that step or reset a whole batch, on one thread or on several.

A call's games are cut into chunks, and each thread has a run of them, so that a game stays in one
core's cache. A thread that is done takes what the others have left. The caller thus never waits for
a helper to wake up, and returns only when every game is played.
"""

from resample_gym.engine.record import FAILED, Game
from resample_gym.engine.step import advance, begin_episode, observe, report
from resample_gym.kernels.compiling import kernel
from resample_gym.kernels.pointers import call_hook, nth, window
from resample_gym.kernels.sharing import atomic_add, atomic_read, atomic_swap, stream_into
from resample_gym.kernels.structs import Bytes, Doubles, Floats, Longs, Struct

# Why a batch was not stepped. Non-negative results are the games' alarms.
BAD_ACTION, ALREADY_OVER, IN_USE = -1, -2, -4

# Places in `Batch.counters`, far enough apart for cores not to fight over a cache line.
APART = 16
CALLERS, UNFINISHED, DISMISSED, THREADS = range(0, 4 * APART, APART)
_LEFT, _ALARM = range(2)  # from each thread's place on

_CHUNKS_A_THREAD, _LARGEST_CHUNK = 8, 64
_PATIENCE = 2000  # polls until a helper sleeps: waking it takes as long as a step of 256 games
_EAGER_POLLS = 50_000  # until a waiting caller offers its core to others


class Batch(Struct):
    address: int  # its own
    play_chunk: int
    share_out: int  # compiled only for several threads
    give_way: int  # a C function that offers the core to another thread
    n_threads: int
    counters: Longs

    # Scratch, with an equal part for each thread.
    batch_features: Floats
    staged: Floats  # one observation, or nothing if they are written in place

    # The call in hand. A step has `actions`, and a reset has `chosen`.
    count: int
    chunk_size: int
    n_chunks: int
    actions: Longs
    chosen: Bytes
    obs: Floats
    masks: Bytes
    figures: Doubles


@kernel
def part_of(scratch: Floats, batch: Batch, thread: int) -> Floats:
    size = len(scratch) // batch.n_threads
    return window(scratch, thread * size, size)


def play_chunk(first: Game, batch: Batch, chunk: int, thread: int) -> int:
    """Step or reset some games, and report on them. Stops at a failure."""
    actions, count, start, alarm = batch.actions, batch.count, chunk * batch.chunk_size, 0
    size, n_actions = len(first.row_object) * first.n_features, first.n_actions
    scratch = part_of(batch.batch_features, batch, thread)
    staged = part_of(batch.staged, batch, thread)
    for index in range(start, min(start + batch.chunk_size, count)):
        game = nth(first, index)
        if len(actions) and not game.over:
            advance(game, actions[index])
        elif len(actions) or batch.chosen[index]:
            begin_episode(game)
        report(game, count, batch.figures)
        if len(batch.obs):
            obs, own = window(batch.obs, index * size, size), game.batch_features
            streams = count > 1 and len(staged) > 0  # `check_features` needs a write in place
            game.batch_features = scratch if thread else own
            mask = window(batch.masks, index * n_actions, n_actions)
            observe(game, window(staged, 0, size) if streams else obs, mask)
            game.batch_features = own
            if streams:
                stream_into(obs, window(staged, 0, size))
        alarm |= game.alarm
        if alarm & FAILED:
            break
    return alarm


@kernel
def place_of(thread: int) -> int:
    return THREADS + APART * thread


@kernel
def end_of_run(batch: Batch, thread: int) -> int:
    return (thread + 1) * batch.n_chunks // batch.n_threads


@kernel
def take_chunks(first: Game, batch: Batch, thread: int) -> None:
    """A helper may be a call late, so it reads nothing of the call until it has won a chunk."""
    counters, done, alarm = batch.counters, 0, 0
    for turn in range(batch.n_threads):
        owner = (thread + turn) % batch.n_threads
        while atomic_read(counters, place_of(owner) + _LEFT) > 0:
            left = atomic_add(counters, place_of(owner) + _LEFT, -1)
            if left > 0:
                chunk = end_of_run(batch, owner) - left
                alarm |= call_hook(batch.play_chunk, first, batch.address, chunk, thread)
                done += 1
    if done:
        counters[place_of(thread) + _ALARM] |= alarm
        atomic_add(counters, UNFINISHED, -done)


def share_out(first: Game, batch: Batch) -> int:
    counters, n_threads = batch.counters, batch.n_threads
    batch.chunk_size = min(-(-batch.count // (_CHUNKS_A_THREAD * n_threads)), _LARGEST_CHUNK)
    batch.n_chunks = -(-batch.count // batch.chunk_size)
    atomic_swap(counters, UNFINISHED, batch.n_chunks)
    for thread in range(n_threads - 1, -1, -1):
        chunks = end_of_run(batch, thread) - end_of_run(batch, thread - 1)
        atomic_swap(counters, place_of(thread) + _LEFT, chunks)
    take_chunks(first, batch, 0)
    polls = alarm = 0
    while atomic_read(counters, UNFINISHED):
        polls += 1
        if polls > _EAGER_POLLS:
            call_hook(batch.give_way, first, 0, 0, 0)
    for thread in range(n_threads):
        alarm |= counters[place_of(thread) + _ALARM]
        counters[place_of(thread) + _ALARM] = 0
    return alarm


@kernel
def refusal(first: Game, actions: Longs, restart: bool) -> int:
    for index in range(len(actions)):
        if not 0 <= actions[index] < first.n_actions:
            return BAD_ACTION
        if not restart and nth(first, index).over:
            return ALREADY_OVER
    return 0


def play_all(
    first: Game,
    batch: Batch,
    actions: Longs,
    chosen: Bytes,
    restart: bool,
    obs: Floats,
    masks: Bytes,
    figures: Doubles,
) -> int:
    """Step every game or, with no `actions`, start a new episode in the chosen ones.

    With `restart`, a game that is over starts a new episode in place of a step.
    """
    if atomic_swap(batch.counters, CALLERS, 1):
        return IN_USE
    result = refusal(first, actions, restart)
    if not result:
        batch.count = batch.chunk_size = max(len(actions), len(chosen))
        batch.actions, batch.chosen = actions, chosen
        batch.obs, batch.masks, batch.figures = obs, masks, figures
        if batch.n_threads > 1:
            result = call_hook(batch.share_out, first, batch.address, 0, 0)
        else:
            result = call_hook(batch.play_chunk, first, batch.address, 0, 0)
    atomic_swap(batch.counters, CALLERS, 0)
    return result


def help_out(first: Game, batch: Batch, thread: int) -> None:
    """Take chunks as they come, until none has come for a while."""
    polls = 0
    while polls < _PATIENCE and not atomic_read(batch.counters, DISMISSED):
        if atomic_read(batch.counters, place_of(thread) + _LEFT) > 0:
            take_chunks(first, batch, thread)
            polls = 0
        else:
            call_hook(batch.give_way, first, 0, 0, 0)
            polls += 1
