"""Write the pages of docs/settings/ from docstrings and the options' declarations."""

import inspect
from contextlib import suppress
from pathlib import Path

from resample_gym.attacks.generic import Idle, Random
from resample_gym.engine.features import COMMON_FEATURES
from resample_gym.errors import InputError
from resample_gym.options import Option, declared_options
from resample_gym.settings import SETTINGS, env_id, make_setting, setting_class
from resample_gym.settings.contract import Setting
from resample_gym.settings.graphs.topology import GraphFileOptions

FOLDER = Path(__file__).parent / "settings"
NOTICE = "<!-- `make docs` writes this from the source. -->"

INDEX = """# Settings

A setting is a kind of game. [The idea](../idea.md) explains the words, and names the paper.

{settings}

## One step

There are n objects, each with an outcome drawn from its own distribution. Time 0 draws them all,
at no cost. Then, for t = 1 to `horizon`:

1. The adversary makes one move or waits. A move may change distributions and touch objects.
2. The touched objects are drawn.
3. The [defender](../defenders.md) picks objects, and they are drawn. No object is drawn twice in a
   step, and one that is both touched and picked counts as touched.
4. The load is measured.

## Actions

An observation has a row for each thing that the adversary can act on. Action 0 waits, and action
`1 + row * len(verbs) + verb` applies a verb to a row. A refused move acts as a wait. An action
outside the action space is an error. Ties go to the lowest index, or to the graph's node order.

An adversary free to set distributions could overload any defender, so a move that would lift the
static load above `static_cap`, by more than 1e-9, is refused. A game that starts above its cap is
an error.

## Reward

The rewards of an episode add up to its load. With `objective="final"` that is the load at the
horizon: each step pays the change, and the first also pays the initial load. With
`objective="peak"` it is the highest load at any time from 0 on. The last step has
`terminated=True`, and `truncated` is never set.

## Info

- `load`: the setting's measure of the current outcomes
- `static_load`: the expected load if every object were drawn afresh now
- `peak_static_load`: the highest `static_load` so far
- `touches`, `resamples`: the draws forced by the adversary, and chosen by the defender, so far
- `batches`: the number of distinct times from which the current outcomes come
- `refused`: this step's move was refused
- `action_mask`: int8, 0 where a move would be refused; `action_masks()` gives it as booleans

The *bias* of an attack is its mean load over its mean `peak_static_load`: the gain from timing.

## Observation

A float32 array of shape (rows, features), within [0, 1]. `env.unwrapped.feature_names` names the
columns. Every setting starts with these, of which the last seven are equal in all rows. Lengths of
time are given as log(1 + steps) / log(1 + horizon).

{features}

Scheduled draws are those of the defender's clock. Under `greedy` and the rules for groups, which
have no clock, every row is settled. The option `sight` decides
[how much of a defender's state](../defenders.md#what-attacks-see-of-your-defender) they reflect.

## Options

Every setting takes these. Its page gives those whose default or meaning differs.

{options}

Where `graph` is a file, these say [how to read it](../formats.md):

{file_options}

## Scripted attacks

Beside its own, every setting has:

{attacks}
"""


def first_paragraph(documented) -> str:
    return " ".join(inspect.getdoc(documented).split("\n\n")[0].split())


def bullets(meanings: dict[str, str]) -> str:
    return "\n".join(f"- `{name}`: {text}" for name, text in meanings.items())


def own_scripts(name: str) -> dict:
    """A setting's scripts at its defaults, on each built-in input, and under each measure."""
    scripts = make_setting(name).scripts()
    for key, declared in declared_options(setting_class(name)).items():
        for value in getattr(declared.values, "choices" if key == "measure" else "built_in", ()):
            with suppress(InputError):  # a measure that needs further options
                scripts |= make_setting(name, **{key: value}).scripts()
    return scripts


def script_list(scripts: dict) -> str:
    return bullets({name: first_paragraph(script) for name, script in scripts.items()})


def option_line(key: str, option: Option, shared: Option) -> str:
    """It leaves out what the index says of the `shared` option."""
    default = f'"{option.default}"' if isinstance(option.default, str) else repr(option.default)
    values = f" ({option.values})" if str(option.values) != str(shared.values) else ""
    meaning = f": {option.help}" if option.help != shared.help else ""
    return f"- `{key}={default}`{values}{meaning}"


def differs(option: Option, shared: Option) -> bool:
    return (option.default, option.help) != (shared.default, shared.help)


def option_list(owner: type, shared: dict[str, Option]) -> str:
    """The owner's own options, and then the `shared` ones that it changes."""
    return "\n".join(
        option_line(key, option, shared.get(key, Option()))
        for key, option in sorted(declared_options(owner).items(), key=lambda it: it[0] in shared)
        if key not in shared or differs(option, shared[key])
    )


def setting_page(name: str) -> str:
    setting = setting_class(name)
    shared = declared_options(Setting) | declared_options(GraphFileOptions)
    return (
        f"# {SETTINGS[name]}\n\n`{env_id(name)}`, or `{name}` on the command line. "
        "[The common rules, features and options](README.md) apply.\n\n"
        f"![The end of an episode](../images/settings/{name}.png)\n\n"
        f"{inspect.getdoc(setting)}\n\n"
        f"## Options\n\n{option_list(setting, shared)}\n\n"
        f"## Scripted attacks\n\n{script_list(own_scripts(name))}\n"
    )


def pages() -> dict[str, str]:
    index = INDEX.format(
        settings="\n".join(
            f"- [{title}]({name}.md). {first_paragraph(setting_class(name))}"
            for name, title in SETTINGS.items()
        ),
        features=bullets(COMMON_FEATURES),
        options=option_list(Setting, {}),
        file_options=option_list(GraphFileOptions, {}),
        attacks=script_list({"idle": Idle, "random": Random}),
    )
    texts = {"README.md": index, **{f"{name}.md": setting_page(name) for name in SETTINGS}}
    return {file: f"{NOTICE}\n{text}" for file, text in texts.items()}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, text in pages().items():
        (FOLDER / file).write_text(text, encoding="utf-8")
