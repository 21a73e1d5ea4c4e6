"""Save a user's defender or timetable in the scheduler's state, and find it again."""

from collections.abc import Mapping
from typing import Any

from resample_gym.applications.scheduler.attributes import NotPlain, decode, encode, set_state
from resample_gym.applications.scheduler.document import SUBJECT
from resample_gym.defenders import make_defence
from resample_gym.defenders.custom.interface import is_defender
from resample_gym.defenders.custom.timetable import Timetable
from resample_gym.errors import InputError
from resample_gym.user_code.loading import load_class
from resample_gym.user_code.origins import home


def describe(code: Any, rng: object) -> dict[str, Any]:
    kind = type(code)
    # A program restores its own class, wherever it is installed by then.
    source = "__main__" if kind.__module__ == "__main__" else home(kind)
    described = {"class": f"{source}:{kind.__qualname__}", "rng": encode(rng)}
    try:
        return {**described, "attributes": encode(code.__getstate__(), rng)}
    except (NotPlain, RecursionError) as error:
        if isinstance(code, Timetable):  # it has no memory, so the user can give it again
            return described
        raise InputError(
            f"The state of {kind.__name__} is not plain data: it holds {error}. Give the class a "
            "__getstate__ and a __setstate__, or pickle the Scheduler."
        ) from error


def revive(described: Mapping[str, Any], defender: Any) -> tuple[Any, Any]:
    """The object, and the generator of its steps. `defender` is what to take its class from."""
    rng, location = decode(described["rng"]), described["class"]
    name = location.rpartition(":")[2]
    if defender is not None:
        code = getattr(make_defence(defender), "prototype", None)
        if type(code).__name__ != name.rpartition(".")[2]:
            raise InputError(f"{SUBJECT} is that of {name}, not of {defender!r:.80}.")
        if isinstance(code, Timetable):
            return code, rng
    elif "attributes" in described and name.isidentifier():
        kind = load_class(location, "defender", is_defender)
        if not isinstance(kind, type) or not is_defender(kind):
            raise InputError(f"{SUBJECT} names {location}, which is not a defender's class.")
        code = object.__new__(kind)
    else:
        raise InputError(f"{SUBJECT} cannot hold all of {name}: pass it as defender=.")
    set_state(code, decode(described["attributes"], rng))
    return code, rng
