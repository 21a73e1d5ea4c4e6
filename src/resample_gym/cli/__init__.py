"""The `resample-gym` command. Each subcommand is the `command` of the module of its name.

Status 0 means that a command did all its work, and 1 that an audit broke the defender. Rich and
users' code end programs with these statuses too, so both are kept from it.
"""

import gc
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import NoReturn

import resample_gym
from resample_gym.cli.arguments import COMMANDS, overview, parse
from resample_gym.cli.streams import OUTPUT, command_streams, flush_failure, tell
from resample_gym.errors import InputError
from resample_gym.user_code.watching import watching

ERROR_STATUS, INTERRUPT_STATUS = 2, 130
# Between collections of garbage. At Python's own 700, they take a fifth of importing and compiling.
_NEW_OBJECTS = 200_000


def main(arguments: list[str] | None = None) -> None:
    outcome: int | BaseException
    try:
        with command_streams(), _no_sudden_exit():
            words = sys.argv[1:] if arguments is None else arguments
            outcome = _run(words[1:] if words[:1] == ["--"] else words, arguments is None)
    except BaseException as error:
        outcome = error
    if failure := flush_failure():
        outcome = OSError(failure.errno, failure.strerror, OUTPUT)
    status = outcome if isinstance(outcome, int) else _report(outcome)
    flush_failure()
    sys.exit(status)


def _run(words: list[str], is_program: bool) -> int:
    if not words or {"--help", "-h"} & {*words}:
        command = COMMANDS.get(words[0]) if words else None
        print(command.format_help().rstrip() if command else overview())
        return 0 if words else ERROR_STATUS
    if words[0] == "--version":
        print(f"resample-gym {resample_gym.__version__}")
        return 0
    given = parse(words)
    try:
        if is_program:
            gc.set_threshold(_NEW_OBJECTS)
        module = import_module(f"{__name__}.{words[0]}")
        if is_program:
            gc.freeze()  # no later collection, that of the exit included, scans our imports
        with watching():
            return module.command(given) or 0
    except KeyboardInterrupt:
        if "resume" in given and given.out:
            tell(f"Interrupted. Run the same command again to go on in {given.out}.")
        raise


def _report(error: BaseException) -> int:
    if isinstance(error, KeyboardInterrupt):
        return INTERRUPT_STATUS
    if isinstance(error.__context__ if isinstance(error, SystemExit) else error, BrokenPipeError):
        pass  # the reader has what it wanted, as with `| head`
    elif isinstance(error, InputError):
        tell(f"Error: {error}")
    elif isinstance(error, OSError) and error.strerror and error.filename:
        tell(f"Error: {error.strerror}: {error.filename}")
    elif isinstance(error, OSError | MemoryError):
        tell(f"Error: {str(error) or 'out of memory'}")
    else:  # a fault of ours
        tell("".join(traceback.format_exception(error)).rstrip())
    return ERROR_STATUS


@contextmanager
def _no_sudden_exit() -> Iterator[None]:
    """`os._exit` in users' code would end the command with a status of their choosing."""
    real, command = os._exit, os.getpid()

    def stand_in(status: int) -> NoReturn:
        if os.getpid() == command:
            caller = sys._getframe(1)
            place = f"{caller.f_code.co_filename}, line {caller.f_lineno}"
            tell(f"Error: os._exit({status}) ended the command ({place})")
            status = ERROR_STATUS
        real(status)

    os._exit = stand_in
    try:
        yield
    finally:
        os._exit = real
