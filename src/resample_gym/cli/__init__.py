"""The `resample-gym` command. Each subcommand is the `command` of the module of its name."""

import sys
import warnings
from importlib import import_module
from typing import Any

import typer

from resample_gym.errors import InputError

COMMANDS = ("list", "evaluate", "train", "retrain", "audit", "sweep", "reproduce", "watch")
ERROR_STATUS, INTERRUPT_STATUS = 2, 130


def build_app(names: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback(help="Attack and defend random assignments.")(lambda: None)
    for name in names:
        app.command(name)(import_module(f"{__name__}.{name}").command)
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    named = tuple(name for name in arguments[:1] if name in COMMANDS)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            build_app(named or COMMANDS)(arguments, prog_name="resample-gym")
    except (InputError, OSError, MemoryError) as error:
        print(f"Error: {error or 'out of memory'}", file=sys.stderr)
        sys.exit(ERROR_STATUS)
    except KeyboardInterrupt:
        sys.exit(INTERRUPT_STATUS)
    except Exception:  # a fault of ours; status 1 would read as an audit's "broken"
        sys.excepthook(*sys.exc_info())
        sys.exit(ERROR_STATUS)
