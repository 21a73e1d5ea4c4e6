"""What each command takes, and its help. No command is imported here, so the help is quick."""

import textwrap
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from pathlib import Path
from typing import Any, NoReturn

from resample_gym.errors import InputError, unknown_name
from resample_gym.evaluation import DEFAULT_EPISODES
from resample_gym.options import parse_assignments

Argument = tuple[str, dict[str, Any]]  # what `add_argument` takes


def _text(usage: str, help: str, **more: Any) -> Argument:
    """`usage` is a name and what the help calls its value. A flag without a value is a switch."""
    name, _, value = usage.partition(" ")
    if more.get("required"):
        help += " Required."
    if isinstance(more.get("default"), int):
        help += f" By default {more['default']}."
    kind = {"metavar": value} if value else {"action": "store_true"}
    return name, {"help": help.replace("%", "%%"), **kind, **more}


def _number(usage: str, help: str, kind: type = int, **more: Any) -> Argument:
    def read(text: str) -> Any:
        try:
            return kind(text)
        except ValueError:
            raise ArgumentTypeError(f"{text!r} is not a {'whole ' * (kind is int)}number") from None

    return _text(usage, help, type=read, **more)


def _repeated(usage: str, help: str, dest: str) -> Argument:
    return _text(usage, f"{help} Repeatable.", dest=dest, action="append", default=[])


def _folder(help: str, required: bool = True) -> list[Argument]:
    """The flags of every command that writes a folder."""
    return [
        _text("--out FOLDER", help, type=Path, required=required),
        _text("--resume", "Go on with an interrupted run, as the same command does anyway."),
        _text("--overwrite", "Replace a finished run in the folder, or another one."),
        _WORKERS,
    ]


_A_DEFENDER = "name, name,key=value, file.py:Class or package.module:Class."
_AN_ATTACK = "A name, a folder or file.py:Class."
_SETTING = _text("setting SETTING", "A name from `list`, or file.py:Class.")
_DEFENDER = _text("--defender DEFENDER", _A_DEFENDER)
_DEFENDERS = _repeated("--defender DEFENDER", _A_DEFENDER, "defenders")
_ATTACKS = _repeated("--attack ATTACK", f"{_AN_ATTACK} By default all.", "attacks")
_SET = _repeated("--set KEY=VALUE", "An option of the setting.", "assignments")
_SEED = _number("--seed N", "Fixes all random numbers.", default=0)
_JSON = _text("--json", "Print JSON and nothing else.")
_WORKERS = _number("--workers N", "Processes to use; by default all cores, and with 0 this one.")
_SCHEDULER = _text("--scheduler ADDRESS", "Run on this Dask scheduler's cluster.")
_TRAINING_FOLDER = [*_folder("Where to save the adversary."), _SCHEDULER]


class Command(ArgumentParser):
    def __init__(self, example: str, summary: str, *arguments: Argument) -> None:
        self.name, self.summary = example.split()[0], summary
        places = [how for name, how in arguments if name[0] != "-"]
        words = [f"[{how['metavar']}]..." if "nargs" in how else how["metavar"] for how in places]
        super().__init__(
            usage=" ".join(["resample-gym", self.name, *words, "[OPTIONS]"]),
            description=textwrap.fill(summary, 78),
            epilog=f"Example:\n  resample-gym {example}",
            formatter_class=RawDescriptionHelpFormatter,
            add_help=False,
            allow_abbrev=False,
        )
        self.flags = [name for name, _ in arguments if name[0] == "-"]
        for name, how in arguments:
            self.add_argument(name, **how)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See resample-gym {self.name} --help.")


_ALL = (
    Command("list", "Show the attacks, the defenders, and the settings with their options.", _JSON),
    Command(
        "evaluate framework --defender landmark --defender greedy",
        "Play attacks against defenders, and report the load with 95% intervals.",
        *(_SETTING, _DEFENDERS, _ATTACKS, _SET),
        _number("--episodes N", "For each pair.", default=DEFAULT_EPISODES),
        *(_SEED, _WORKERS, _JSON),
    ),
    Command(
        "risk participant-group --defender landmark --limit 20",
        "Measure and bound the chance that the load ever reaches a limit.",
        _text("--limit LOAD", "Where an episode fails: 20, 1/3, 33% or '>1/3'.", required=True),
        *(_SETTING, _DEFENDERS, _ATTACKS, _SET, _SEED),
        _number("--episodes N", "For each defender; by default 500, or 10 / CHANCE if more."),
        _text("--vary OPTION", "Find this whole number's largest safe value, or its smallest."),
        _text("--at-most CHANCE", "The chance of failure that is still safe: 5%, 1e-9 or 2^-40."),
        _number("--steps N", "For the search, with 0 for none. By default it fits the game."),
        _text("--proof-only", "Give the bounds alone, for a game of any size."),
        *_folder("Write curves and a page here.", required=False),
        *(_SCHEDULER, _JSON),
    ),
    Command(
        "train framework --defender proactive --out runs/first",
        "Train an adversary against a defender. Ctrl-C keeps what it has learned so far.",
        *(_SETTING, _DEFENDER, _SET, _SEED),
        _number("--seeds N", "Train on this many seeds and keep the best.", default=1),
        _number("--steps N", "PPO's steps for each seed. By default the effort fits the game."),
        _text("--method NAME", "portfolio, the default; or search, loops or ppo alone."),
        _text("--from-scratch", "Start from no script and no shipped adversary."),
        _text("--imitate ATTACK", "Run PPO, which first learns this scripted attack."),
        _text("--start-from FOLDER", "Run PPO from this saved adversary."),
        _repeated("--tune KEY=VALUE", "A parameter of PPO; it implies --method ppo.", "tune"),
        *_TRAINING_FOLDER,
    ),
    Command(
        "retrain framework/landmark --out runs/again",
        "Train a saved adversary again, by its own recipe.",
        _text("adversary ADVERSARY", "A shipped one, such as framework/landmark, or a folder."),
        *_TRAINING_FOLDER,
    ),
    Command(
        "audit my_rule.py:MyRule --quick --out audit",
        "Try to break a defender. Exits with 0 if it held, 1 if it is broken, and 2 on an error.",
        _text("defender DEFENDER", _A_DEFENDER),
        _text("--quick", "A small suite, and no PPO."),
        _number("--steps N", "PPO's steps for each setting; by default a million."),
        _text("--setting SETTING", "Add a game of your own: a setting, or file.py:Class."),
        _SET,
        _text("--only-my-game", "Play the game of --setting alone."),
        _repeated("--attack ATTACK", "Add a folder or file.py:Class.", "attacks"),
        *_folder("Where to write the report."),
        *(_SCHEDULER, _JSON),
    ),
    Command(
        "bounds --horizon 65535 --redraws 8",
        "Show what clock rules guarantee, or find the best one for a bias or a cost.",
        _text("defenders DEFENDER", _A_DEFENDER, nargs="*", default=[]),
        _number("--horizon N", "The number of steps.", required=True),
        _number("--bias BIAS", "The most bias that you can bear.", float),
        _number("--redraws N", "The most redraws that one touch may cost."),
        _JSON,
    ),
    Command(
        "sweep grid.toml --out results",
        "Evaluate every cell of a grid, and write a CSV file and plots.",
        _text("file FILE.toml", "The grid.", type=Path),
        *_folder("Where to write the results."),
        _SCHEDULER,
    ),
    Command(
        "reproduce three-leaves --quick",
        "Measure the paper's claims and the protocols' published figures, and say which hold.",
        _text("names CLAIM", "Show these claims in detail; by default all.", nargs="*", default=[]),
        _text("--quick", "Smaller games and fewer runs."),
        *_folder("Write figures and claims.json here.", required=False),
        *(_SEED, _JSON),
    ),
    Command(
        "watch framework --defender landmark --out attack.gif",
        "Play one episode of an attack, live in the terminal or into a GIF.",
        *(_SETTING, _DEFENDER, _SET, _SEED),
        _text("--attack ATTACK", f"{_AN_ATTACK} By default learned, where it fits."),
        _text("--out FILE", "Write FILE.gif, or the last frame as FILE.png.", type=Path),
        _number("--frames N", "The most to show; a longer game skips steps.", default=256),
        _number("--fps N", "Frames a second.", default=16),
    ),
)
COMMANDS = {command.name: command for command in _ALL}


def overview() -> str:
    rows = (
        textwrap.fill(f"  {name:<11}{command.summary}", 78, subsequent_indent=" " * 13)
        for name, command in COMMANDS.items()
    )
    return (
        "usage: resample-gym COMMAND [OPTIONS]\n\nAttack and defend random assignments.\n\n"
        + "\n".join(rows)
        + "\n\nresample-gym COMMAND --help shows its options and an example."
        + "\nresample-gym --version shows the release."
    )


def parse(words: list[str]) -> Namespace:
    """A command's name and its arguments. `options` is what `--set` says."""
    name, *rest = words
    if name not in COMMANDS:
        raise unknown_name("command", name, COMMANDS)
    command, given = COMMANDS[name], Namespace(assignments=[])
    # Python's intermixed parsing overlooks "--", after which no word is a flag.
    read = command.parse_known_args if "--" in rest else command.parse_known_intermixed_args
    for word in read(rest, given)[1]:
        if word.startswith("-"):
            raise unknown_name("option", word.partition("=")[0], command.flags)
        command.error(f"the argument {word!r} is one too many")
    if "resume" in given and given.resume and given.overwrite:
        raise InputError("Choose one of --resume and --overwrite.")
    given.options = parse_assignments(given.assignments)
    return given
