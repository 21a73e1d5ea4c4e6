"""Where code comes from: whose file it is, and the name under which it can be found again."""

import ast
import site
import sys
import sysconfig
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.metadata import distributions
from pathlib import Path
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary

PACKAGE = Path(__file__).resolve().parents[1]
# The modules that no other process could import by name, since a file's path led to them.
reached_by_path: dict[str, str] = {}
# Where copies of classes came from. A worker has none of their modules.
homes_of_copies: WeakKeyDictionary[type, str] = WeakKeyDictionary()
_in_libraries: dict[str, ModuleType] = {}


@cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return [PACKAGE, *(Path(folder).resolve() for folder in folders)]


@cache
def in_package(file: str) -> bool:
    return Path(file).resolve().is_relative_to(PACKAGE)


@cache
def in_library_folder(file: str) -> bool:
    return any(map(Path(file).resolve().is_relative_to, _library_folders()))


@cache
def _installed_in(folder: Path) -> set[str]:
    """What pip has put in a folder, as with `--target` or on a cluster's PYTHONPATH."""
    records = (each.read_text("RECORD") or "" for each in distributions(path=[str(folder)]))
    return {line.split(",")[0].split("/")[0] for text in records for line in text.splitlines()}


@cache
def _is_library(file: str, top_name: str) -> bool:
    if in_library_folder(file):
        return True
    top = Path(file).parent if Path(file).name == "__init__.py" else Path(file)
    if top.name in _installed_in(top.parent):
        return True
    # Compiled code cannot travel by value, and neither can the package around it.
    members = (module for name, module in list(sys.modules.items()) if name.startswith(top_name))
    files = (Path(source_file(module)) for module in members)
    return any(
        each.name.endswith(tuple(EXTENSION_SUFFIXES)) and each.is_relative_to(top) for each in files
    )


def source_file(module: object) -> str:
    """A module's file, read without waking a module that loads lazily."""
    if not issubclass(type(module), ModuleType):
        return ""
    file = object.__getattribute__(module, "__dict__").get("__file__")
    return file if isinstance(file, str) else ""


def is_users(module: ModuleType | None) -> bool:
    """Whether a module is a source file that a worker may lack, and that its owner may edit."""
    file = source_file(module)
    if module is None or not file.endswith(".py") or in_library_folder(file):
        return False
    top_name = module.__name__.partition(".")[0]
    return not _is_library(source_file(sys.modules.get(top_name)) or file, top_name)


def modules_outside_libraries() -> dict[str, ModuleType]:
    """The loaded ones. With torch there are thousands of others, which are looked at only once."""
    rest = {n: each for n, each in sys.modules.copy().items() if _in_libraries.get(n) is not each}
    for name, module in list(rest.items()):
        if not (file := source_file(module)):
            del rest[name]
        elif in_library_folder(file):
            _in_libraries[name] = rest.pop(name)
    return rest


def class_of(given: Any) -> type:
    """Users may give a class or an object of it."""
    return given if isinstance(given, type) else type(given)


def location(given: Any) -> str:
    """Of a class or of an object's class: "/path/to/file.py:Class" or "package.module:Class".

    A class from a notebook, or from a script that would start its work again, is in "__main__".
    """
    kind = class_of(given)
    return f"{home(kind)}:{kind.__name__}"


def home(kind: type) -> str:
    """The file or the module that `load_module` finds a class in."""
    if kind in homes_of_copies:
        return homes_of_copies[kind]
    name = kind.__module__
    if name == "__main__" and _is_safe_to_load(script := source_file(sys.modules.get(name))):
        return str(Path(script).absolute())
    return reached_by_path.get(name, name)


@cache
def _is_safe_to_load(script: str) -> bool:
    try:
        statements = ast.parse(Path(script).read_bytes()).body if script.endswith(".py") else []
    except (OSError, SyntaxError):
        return False
    tests = {ast.unparse(each.test) for each in statements if isinstance(each, ast.If)}
    return "__name__ == '__main__'" in tests
