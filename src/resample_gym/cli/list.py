"""`resample-gym list`."""

from argparse import Namespace
from typing import Any

from resample_gym.cli import common
from resample_gym.contest.lookup import attack_names
from resample_gym.defenders import DEFENDERS
from resample_gym.options import Option, declared_options, format_value, plain
from resample_gym.settings import SHIPPED, described_options, env_id, make_setting

# The attacks that a user needs. The other scripts are shown with their settings.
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
    print("Attacks")
    for name, meaning in MAIN_ATTACKS.items():
        print(f"  {name:<24}{meaning}")
    print("\nSettings")
    for setting in listed["settings"]:
        _print_entry(setting, f" ({setting['id']})")
        print(f"    attacks: {', '.join(n for n in MAIN_ATTACKS if n in setting['attacks'])}")
    print("\nDefenders")
    for defender in listed["defenders"]:
        _print_entry(defender, " (groups only)" * defender["groups_only"])
    print("  FILE.py:Class: Your own subclass of resample_gym.Defender or resample_gym.Timetable.")
    print("\nOther attacks, for reference. Commands try them unless you name an attack.")
    for setting in listed["settings"]:
        others = (name for name in setting["attacks"] if name not in MAIN_ATTACKS)
        print(f"  {setting['name']:<24}{', '.join(others)}")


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


def _print_entry(described: dict[str, Any], note: str) -> None:
    print(f"  {described['name']}{note}: {described['summary']}")
    for name, default in described["options"].items():
        values, meaning = described["help"][name].values()
        words = meaning.replace("`None`", "null").replace("`", "")
        assignment = f"{name}={format_value(default)}"
        print(f"    {assignment:<22}  {words}{f' ({values})' * bool(values)}")
