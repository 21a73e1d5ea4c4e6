"""Work that is asked for in rounds of jobs, so that it can run anywhere and be resumed.

A generator yields each round and is sent its results. What it asks next follows from those alone,
so the outcome is the same on any number of workers, and a resumed run finds the results stored.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from resample_gym.attacks.cost import SECOND
from resample_gym.contest.jobs import is_whole
from resample_gym.defenders.custom.forecasting import seeded_global_generators
from resample_gym.runner.executor import Executor, Job
from resample_gym.runner.workers import Workers

_WORTH_A_POOL = 3 * SECOND  # less work than this is not worth starting other processes for


class Round(NamedTuple):
    jobs: list[Job]
    work: float  # of all the jobs, at a guess
    portion: float  # of what its generator has still to do, at a guess


Answer = TypeVar("Answer")
Rounds = Generator[Round, list[Any], Answer]


@seeded_global_generators()
def run_here(rounds: Rounds[Answer]) -> Answer:
    """In this process, storing nothing."""
    try:
        asked = next(rounds)
        while True:
            asked = rounds.send([job.work() for job in asked.jobs])
    except StopIteration as end:
        answer: Answer = end.value
        return answer


def run_together(
    all_rounds: Sequence[Rounds[Answer]],
    executor: Executor,
    is_stored: Callable[[Any], bool] = is_whole,
    weight: float = 1.0,
) -> list[Answer]:
    """They share the workers. Each has that `weight` in the executor's progress."""
    answers: dict[int, Answer] = {}
    results: dict[int, Any] = dict.fromkeys(range(len(all_rounds)))
    left, pool, work = [weight] * len(all_rounds), executor.workers, 0.0
    try:
        while results:
            asked = {}
            for index, result in results.items():
                try:
                    jobs, more, portion = all_rounds[index].send(result)
                except StopIteration as end:
                    answers[index] = end.value
                    executor.done += left[index]
                    continue
                asked[index] = [replace(j, weight=left[index] * portion / len(jobs)) for j in jobs]
                left[index] *= 1 - portion
                work += more
            executor.workers = pool if pool.remote or work > _WORTH_A_POOL else Workers()
            done = executor.run([job for jobs in asked.values() for job in jobs], is_stored)
            results = {index: [done[job.name] for job in jobs] for index, jobs in asked.items()}
    finally:
        executor.workers = pool
    return [answers[index] for index in sorted(answers)]
