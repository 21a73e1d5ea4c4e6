"""The claims of Haeupler and Paramonov's paper, and of others, each as an experiment."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from importlib.metadata import version
from typing import Any

from resample_gym.options import check_keys, whole
from resample_gym.paper.claims import CLAIMS, Claim
from resample_gym.paper.trial import Trial
from resample_gym.runner.executor import Job, run_jobs, start_workers
from resample_gym.runner.workers import worker_count

FORMAT_VERSION = 1
# Importing a topic adds its claims, and reports follow this order.
_TOPICS = "groups", "selection", "schemes", "walks", "pagerank", "coloring", "recourse", "protocols"
for _topic in _TOPICS:
    import_module(f"{__name__}.{_topic}")


def find_claims(names: Sequence[str]) -> list[Claim]:
    """The named claims, once each, or all if none is named."""
    check_keys("claim", names, CLAIMS)
    return [CLAIMS[name] for name in dict.fromkeys(names or CLAIMS)]


def reproduce(
    claims: Sequence[Claim],
    quick: bool = False,
    seed: int = 0,
    workers: int | None = None,
    on_result: Callable[[dict[str, Any]], None] = lambda result: None,
) -> dict[str, Any]:
    """Measure the claims, and return what `reproduce --json` prints."""
    trial = Trial(quick, whole("seed", seed, least=0))
    count, results = min(worker_count(workers), len(claims)), {}
    jobs = [Job(each.name, f"the claim {each.name}", partial(each.run, trial)) for each in claims]
    with start_workers(count if count > 1 else 0) as pool:
        for job, result in run_jobs(jobs, pool):
            results[job.name] = result
            on_result(result)
    return {
        "version": FORMAT_VERSION,
        "release": version("resample-gym"),
        "quick": quick,
        "seed": trial.seed,
        "claims": [results[claim.name] for claim in claims],
    }
