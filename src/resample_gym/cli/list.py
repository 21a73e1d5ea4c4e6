"""`resample-gym list`."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from resample_gym.cli import common
from resample_gym.contest.lookup import attack_names
from resample_gym.defenders import DEFENDERS
from resample_gym.options import Option, declared_options, format_value, plain
from resample_gym.settings import SHIPPED, described_options, env_id, make_setting

# The attacks that a user needs. The other scripts are for reference.
MAIN_ATTACKS = {
    "learned": "The strongest shipped adversary for the game. Start here.",
    "peak-seeking": "With objective=peak: the best known attack, aimed at the best time.",
    "resample-until-success": "The obvious attack: it draws each miss again until it hits.",
    "random": "Makes random moves.",
    "idle": "Waits, and so shows what chance alone gives.",
    "FOLDER": "An adversary that train, risk or audit has saved.",
    "FILE.py:Class": "Your own subclass of resample_gym.Script.",
}


def command(given: Namespace) -> None:
    settings = [
        {
            **_describe(game, described_options(name)),
            "id": env_id(name),
            "attacks": attack_names(game),
        }
        for name, game in zip(SHIPPED, map(make_setting, SHIPPED), strict=True)
    ]
    defenders = [
        {**_describe(rule, declared_options(rule)), "groups_only": rule.needs_groups}
        for rule in DEFENDERS.values()
    ]
    common.report({"version": 1, "settings": settings, "defenders": defenders}, given, _print)


def _print(listed: dict[str, Any], _: Namespace) -> None:
    settings, defenders = listed["settings"], listed["defenders"]
    rules = {d["name"]: d["summary"] + " Groups only." * d["groups_only"] for d in defenders}
    rules["FILE.py:Class"] = "Your own subclass of resample_gym.Defender or resample_gym.Timetable."
    games = {setting["name"]: setting["summary"] for setting in settings}
    games["FILE.py:Class"] = "Your own subclass of resample_gym.System."
    for title, meanings in {"Attacks": MAIN_ATTACKS, "Defenders": rules, "Settings": games}.items():
        width = max(map(len, meanings))
        print(title, *(f"  {name:<{width}}  {meanings[name]}" for name in meanings), "", sep="\n")
    print("Reference: the options, and every attack. Commands try all, unless you name some.")
    for setting in settings:
        print(f"\n{setting['name']}  ({setting['id']})", *_options(setting), sep="\n")
        print(f"  attacks: {', '.join(setting['attacks'])}")
    for defender in (each for each in defenders if each["options"]):
        print(f"\n{defender['name']}", *_options(defender), sep="\n")


def _describe(owner: Any, declared: dict[str, Option]) -> dict[str, Any]:
    options = declared.items()
    return {
        "name": owner.name,
        "summary": (owner.__doc__ or "").partition("\n")[0],
        "options": {name: plain(each.default) for name, each in options},
        "help": {
            name: {"values": str(each.values), "meaning": each.help} for name, each in options
        },
    }


def _options(described: dict[str, Any]) -> Iterator[str]:
    for name, default in described["options"].items():
        values, meaning = described["help"][name].values()
        words = meaning.replace("`None`", "null").replace("`", "")
        assignment = f"{name}={format_value(default)}"
        yield f"  {assignment:<22}  {words}{f' ({values})' * bool(values)}"
