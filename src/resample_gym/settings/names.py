"""The names and the ids of the games that are shipped."""

from typing import Any

import gymnasium

# The name on the command line, and the class, which is in the module of that name.
SETTINGS = {
    "participant-group": "ParticipantGroup",
    "job-machine": "JobMachine",
    "random-walks": "RandomWalks",
    "framework": "Framework",
    "table-game": "TableGame",
    "balls-bins": "BallsBins",
    "pagerank": "PageRank",
    "coloring": "Coloring",
}
# Likewise in the package `protocols`. These are systems, and come in by the same door as a user's.
PROTOCOLS = {
    "shuffle-sharding": "ShuffleSharding",
    "randao": "Randao",
    "vanguards": "Vanguards",
    "committees": "Committees",
}
SHIPPED = SETTINGS | PROTOCOLS


def env_id(name: str) -> str:
    return f"ResampleGym/{SHIPPED[name]}-v0"


def module_of(name: str) -> str:
    return f"resample_gym.settings.{name.replace('-', '_')}"


def shipped_name(given: object, among: dict[str, str]) -> str | None:
    """The name on the command line of what may also be given by its class's name or its id."""
    forms = {form: name for name, kind in among.items() for form in (name, kind, env_id(name))}
    return forms.get(given) if isinstance(given, str) else None


def register_env(id: str, setting: str, options: dict[str, Any]) -> None:
    gymnasium.register(
        id,
        entry_point="resample_gym.envs:ResampleEnv",
        vector_entry_point="resample_gym.envs:ResampleVectorEnv",
        kwargs={"setting": setting, **options},
    )
