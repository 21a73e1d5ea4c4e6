"""`resample-gym list`."""

import json
from typing import Any

from resample_gym.attacks import attack_names
from resample_gym.cli import common
from resample_gym.defenders import DEFENDERS, parameters
from resample_gym.options import plain
from resample_gym.settings import SETTINGS, default_options, env_id, make_setting


def command(as_json: common.JsonOption = False) -> None:
    """Show the settings with their options and attacks, and the defenders."""
    settings = [_describe_setting(name) for name in SETTINGS]
    defenders: list[dict[str, Any]] = [
        {
            "name": name,
            "options": parameters(rule),
            "groups_only": rule.needs_groups,
            "summary": (rule.__doc__ or "").splitlines()[0],
        }
        for name, rule in DEFENDERS.items()
    ]
    if as_json:
        common.print_json({"version": 1, "settings": settings, "defenders": defenders})
        return
    for setting in settings:
        print(f"{setting['name']}  ({setting['id']})\n  {setting['summary']}")
        print(f"  options: {_assignments(setting['options'], ' ')}")
        print(f"  attacks: {', '.join(setting['attacks'])}\n")
    rows = [
        (
            ",".join(filter(None, (each["name"], _assignments(each["options"], ",")))),
            each["summary"] + " Groups only." * each["groups_only"],
        )
        for each in defenders
    ]
    rows.append(("FILE.py:Class", "Your own subclass of resample_gym.Defender."))
    common.print_table("Defenders", ["name", "rule"], rows, text_columns=2)


def _describe_setting(name: str) -> dict[str, Any]:
    setting = make_setting(name)
    return {
        "name": name,
        "id": env_id(name),
        "summary": (setting.__doc__ or "").splitlines()[0],
        "options": plain(default_options(name)),
        "attacks": attack_names(setting),
    }


def _assignments(options: dict[str, Any], separator: str) -> str:
    return separator.join(
        f"{key}={value if isinstance(value, str) else json.dumps(value)}"
        for key, value in options.items()
    )
