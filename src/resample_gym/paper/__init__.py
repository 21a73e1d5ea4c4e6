"""The claims of Haeupler and Paramonov's paper, and of others, each as an experiment."""

from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from resample_gym.options import check_keys, whole
from resample_gym.paper import folder
from resample_gym.paper.claims import CLAIMS, Claim
from resample_gym.paper.trial import Trial
from resample_gym.runner.executor import Job, Progress, Workplace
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
    out: Path | None = None,
    overwrite: bool = False,
    on_progress: Progress | None = None,
) -> dict[str, Any]:
    """Measure the claims, and return what `reproduce --json` prints."""
    trial, names = Trial(quick, whole("seed", seed, least=0)), [claim.name for claim in claims]
    count, report = min(worker_count(workers), len(claims)), {"quick": quick, "seed": trial.seed}
    jobs = [Job(each.name, f"the claim {each.name}", partial(each.run, trial)) for each in claims]
    identity = {"kind": "reproduction", "claims": sorted(names), **report}
    if out is not None:
        overwrite |= folder.make_way(out, identity)
    place = Workplace(out, count if count > 1 else 0, None, overwrite, on_progress)
    with place.open(identity, [folder.REPORT], len(jobs)) as executor:
        results = [*executor.run(jobs).values()]
        release = {"version": FORMAT_VERSION, "release": version("resample-gym")}
        document = {**release, **report, "claims": results}
        if out is not None:
            folder.save(document, out)
    return document
