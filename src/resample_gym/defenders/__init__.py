"""Defenders decide who is redrawn when. They know no setting."""

import dataclasses
from typing import Any

from resample_gym.defenders.binary import Binary
from resample_gym.defenders.binomial import Binomial
from resample_gym.defenders.custom.callback import UserDefence
from resample_gym.defenders.custom.interface import as_defender, load_defender
from resample_gym.defenders.custom.tabulated import TimetableDefence
from resample_gym.defenders.custom.timetable import Timetable
from resample_gym.defenders.epoch import Epoch
from resample_gym.defenders.full import Full
from resample_gym.defenders.greedy import Greedy
from resample_gym.defenders.groups.cuckoo import Cuckoo
from resample_gym.defenders.groups.cuckoo_commensal import CuckooCommensal
from resample_gym.defenders.groups.cuckoo_ring import CuckooRing
from resample_gym.defenders.groups.rotation import Rotation
from resample_gym.defenders.landmark import Landmark
from resample_gym.defenders.lease import Lease
from resample_gym.defenders.none import NoDefence
from resample_gym.defenders.proactive import Proactive
from resample_gym.engine.defence import Defence
from resample_gym.errors import InputError, unknown_name
from resample_gym.options import check_keys
from resample_gym.user_code.loading import split_spec

DEFENDERS: dict[str, type[Defence]] = {
    rule.name: rule
    for rule in (
        *(NoDefence, Full, Proactive, Landmark, Greedy),
        *(Cuckoo, Rotation, CuckooRing, CuckooCommensal),
        *(Binary, Binomial),
        *(Epoch, Lease),
    )
}


def make_defence(defender: Any) -> Defence:
    """The rule for any of the forms in which users name a defender."""
    if isinstance(defender, Defence):
        return defender.fresh()
    if not isinstance(defender, str):
        return _users_defence(as_defender(defender, {}))
    name, arguments = split_spec(defender)
    if ":" in name:
        return _users_defence(load_defender(name, arguments))
    if name.endswith(".py"):
        raise InputError(f"Name the defender's class too, as in {name}:MyRule.")
    if name not in DEFENDERS:
        raise unknown_name("defender", name, DEFENDERS)
    check_keys(f"option of {name}", arguments, parameters(DEFENDERS[name]))
    return DEFENDERS[name](**arguments)


def _users_defence(defender: Any) -> Defence:
    return TimetableDefence(defender) if isinstance(defender, Timetable) else UserDefence(defender)


def parameters(rule: Any) -> dict[str, Any]:
    """A built-in rule's parameters, or their defaults when given its class."""
    return {field.name: getattr(rule, field.name) for field in dataclasses.fields(rule)}


def defender_label(defender: Any) -> str:
    """How results name a defender: as the user wrote it, or by its class."""
    if isinstance(defender, str):
        return defender
    return str(getattr(defender, "__name__", type(defender).__name__))
