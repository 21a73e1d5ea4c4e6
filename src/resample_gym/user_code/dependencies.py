"""Find the files of the user's that a piece of code imports, without running any."""

import ast
import dis
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

from resample_gym.user_code.origins import is_users, source_file

Finder = Callable[[str], list[ModuleType | None]]  # the modules that importing a name stands for
Import = tuple[int, str, Iterable[str]]  # the leading dots, the module, and the names from it


def users_modules(start: Iterable[ModuleType | None], find: Finder) -> list[ModuleType]:
    """The user's own among `start`, and those that they import."""
    found: dict[str, ModuleType] = {}
    pending = list(start)
    while pending:
        module = pending.pop()
        if module is not None and (file := source_file(module)) not in found and is_users(module):
            found[file] = module
            with suppress(OSError, SyntaxError, ImportError):
                for name in _imported_names(imports_in(Path(file)), module.__package__):
                    pending += find(name)
    return list(found.values())


def with_packages(name: str) -> list[ModuleType | None]:
    """The module and the packages around it. Those that have not run yet are not run."""
    parent = name.rpartition(".")[0]
    around = with_packages(parent) if parent else []
    folders = getattr(around[-1], "__path__", None) if around else None
    module = sys.modules.get(name)
    if module is None and (folders or not parent):
        # Under its last name alone, a folder without an `__init__.py` needs no loaded parent.
        last = name.rpartition(".")[2]
        if spec := PathFinder.find_spec(last, list(folders)) if folders else find_spec(last):
            module = ModuleType(name)
            module.__file__, module.__package__ = spec.origin, parent
            if spec.submodule_search_locations is not None:
                module.__package__, module.__path__ = name, list(spec.submodule_search_locations)
    return [*around, module]


def without_packages(name: str) -> list[ModuleType | None]:
    """As release 0.2.0 looked: not into a package that has not run, nor at one that has."""
    while name not in sys.modules and (parent := name.rpartition(".")[0]):
        if parent in sys.modules:
            break
        name = parent
    return with_packages(name)[-1:]


def modules_used(function: FunctionType) -> Iterator[ModuleType | None]:
    """Those that it imports, and those that it reaches through a package, as in `a.b.c()`."""
    # Read from bytecode, since a notebook's function has no file.
    steps = [each for each in instructions(function.__code__) if each.opname != "EXTENDED_ARG"]
    for level, listed, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            found = level.argval, step.argval, listed.argval or ()
            with suppress(ImportError):
                for name in _imported_names([found], function.__globals__.get("__package__")):
                    yield from with_packages(name)
    names = set(names_in(function.__code__))
    packages = [each for each in map(function.__globals__.get, names) if type(each) is ModuleType]
    for package in packages:
        inside = (sys.modules.get(f"{package.__name__}.{name}") for name in names)
        packages += [each for each in inside if each and each not in packages]
    yield from packages


def _imported_names(imports: Iterable[Import], package: str | None) -> Iterator[str]:
    for level, module, names in imports:
        parent = resolve_name("." * level + module, package)
        yield from (parent, *(f"{parent}.{name}" for name in names))


def imports_in(file: Path) -> Iterator[Import]:
    for node in ast.walk(ast.parse(file.read_bytes(), str(file))):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name, ()) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.level, node.module or "", [alias.name for alias in node.names]


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """With those of the functions and classes that are defined inside."""
    for step in dis.get_instructions(code):
        yield from instructions(step.argval) if isinstance(step.argval, CodeType) else [step]


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)
