"""An option's default, bounds and help are declared once, and everything else follows them."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from resample_gym import InputError
from resample_gym.defenders import DEFENDERS
from resample_gym.options import (
    Checked,
    Choice,
    Flag,
    Number,
    Share,
    Whole,
    as_assignment,
    declared_options,
    format_value,
    option,
    parse_assignments,
)
from resample_gym.settings import SETTINGS, SHIPPED, described_options, setting_class

OWNERS = [*map(setting_class, SETTINGS), *DEFENDERS.values()]
every_owner = pytest.mark.parametrize("owner", OWNERS, ids=lambda owner: owner.name)


def just_outside(values):
    match values:
        case Whole():
            return [values.least - 1, values.most + 1, values.least + 0.5, True, "many"]
        case Number():
            return [values.above, values.below, values.most * 1.0001, float("nan"), "much"]
        case Share():
            return [-0.001, 1.001, float("nan"), "much"]
        case Choice() | Flag():
            return ["neither", 2]
    return []


@every_owner
def test_every_option_has_help_and_keeps_its_bounds(owner):
    for name, declared in declared_options(owner).items():
        assert declared.help, name
        if isinstance(declared.default, int | float):
            assert just_outside(declared.values), f"{name} declares no bounds"
        for value in just_outside(declared.values):
            with pytest.raises(InputError, match=name):
                owner(**{name: value})


def test_a_subclass_keeps_what_it_does_not_declare_again():
    @dataclass
    class Base(Checked):
        size: int = option(None, "how large", Whole(most=9))

    @dataclass
    class Larger(Base):
        size: int = 7

    assert declared_options(Larger)["size"].help == "how large"
    assert [Larger().size, Larger(None).size, repr(Larger(2.0).size)] == [7, None, "2"]
    with pytest.raises(InputError, match="size must be at most 9"):
        Larger(10)


@pytest.mark.parametrize(
    ("setting", "name", "value", "expected"),
    [
        ("random-walks", "graph", "roads.gml", True),
        ("random-walks", "graph", "hub", False),
        ("pagerank", "graph", "hub", True),
        ("coloring", "graph", None, False),
        ("job-machine", "instance", "shop.csv", True),
        ("job-machine", "target", "shop.csv", False),
    ],
)
def test_an_option_says_whether_it_may_name_a_file(setting, name, value, expected):
    assert declared_options(setting_class(setting))[name].may_name_file(value) == expected


def test_list_shows_every_declaration(cli):
    text = cli("list")[1]
    assert text.isascii()  # any terminal can show it
    listed = json.loads(cli("list", "--json")[1])
    options = [*map(described_options, SHIPPED), *map(declared_options, DEFENDERS.values())]
    for owned, described in zip(options, listed["settings"] + listed["defenders"], strict=True):
        for name, declared in owned.items():
            assert described["help"][name]["meaning"] == declared.help
            start = re.escape(f"{name}={format_value(declared.default)} ")
            assert re.search(f"{start}.*{re.escape(str(declared.values))}", text)


def test_the_defenders_page_gives_the_declared_defaults():
    page = (Path(__file__).parents[2] / "docs/defenders.md").read_text()
    rows = re.findall(r"^\| `([\w-]+)` \| `(\w+=[^`]+)` \|", page, re.MULTILINE)
    assert rows
    for name, assignment in rows:
        for key, value in parse_assignments(assignment.split(",")).items():
            assert declared_options(DEFENDERS[name])[key].default == value


def test_an_array_has_no_text_on_the_command_line():
    assert as_assignment("sizes", np.arange(3)) is None
    assert as_assignment("size", np.int64(3)) == "size=3"
