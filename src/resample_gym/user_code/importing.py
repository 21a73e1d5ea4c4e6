"""Run a user's file by its path, so that it imports what it would in its own project."""

import hashlib
import importlib
import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from itertools import takewhile
from pathlib import Path
from types import ModuleType

import cloudpickle

from resample_gym.user_code.dependencies import Import, imports_in
from resample_gym.user_code.origins import (
    is_users,
    modules_outside_libraries,
    reached_by_path,
    source_file,
)

MADE_UP = "_user_file_"
# The folders put on `sys.path` for users' files, each with its modules that another's displaced.
_folders: dict[str, dict[str, ModuleType]] = {}
# For each of those folders, the modules that its files brought in, and their source at the time.
_brought: defaultdict[str, dict[str, tuple[Path, bytes | None]]] = defaultdict(dict)


def made_up_name(file: Path) -> str:
    return MADE_UP + hashlib.sha1(bytes(file.resolve()) + file.read_bytes()).hexdigest()[:12]


def run_file(path: Path) -> ModuleType:
    """It runs again once it has been edited, or a file of the user's that it brought in has.

    Only a file that imports from its package is imported as a part of it. For any other, the
    package's `__init__.py` does not run.
    """
    file, code = path.resolve(), compile(path.read_bytes(), str(path), "exec", dont_inherit=True)
    top, needs_package = _top_package(file, list(imports_in(path)))
    root = str(top.parent if top else file.parent)
    for folder in dict.fromkeys([root, str(file.parent)]):
        _import_from(folder)
    _forget_edited(root)
    with _noting_imports(root) as before:
        package = ""
        if top and needs_package:
            package = ".".join([_open_package(top), *file.parent.relative_to(top).parts])
            name = package if file.stem == "__init__" else f"{package}.{file.stem}"
            # What the user's own program imported may be older than the file.
            was_there = name in before and before[name] is sys.modules.get(name)
            if "." not in file.stem and (name in _brought[root] or not was_there):
                return _by_value(importlib.import_module(name))
        name = made_up_name(file)
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            module.__file__, module.__package__ = str(path.absolute()), package
            try:
                exec(code, vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return _by_value(sys.modules[name])


def _by_value(module: ModuleType) -> ModuleType:
    cloudpickle.register_pickle_by_value(module)
    return module


def _top_package(file: Path, imports: list[Import]) -> tuple[Path | None, bool]:
    """The outermost package around a file, and whether the file imports from it.

    A folder without an `__init__.py` counts if the file's imports treat it as a package.
    """
    names = {module.partition(".")[0] for level, module, _ in imports if not level}
    depth = max((level for level, _, _ in imports), default=0)
    folders = list(file.parents)[:-1]
    for level, folder in enumerate(folders, 1):
        if folder.name in names and level >= depth and not _means_another(folder, file):
            return folder, True
    regular = takewhile(lambda folder: (folder / "__init__.py").is_file(), folders[depth:])
    around = [*folders[:depth], *regular]
    return around[-1] if around else None, depth > 0


def _means_another(package: Path, file: Path) -> bool:
    """Whether the folder's name is also that of a file beside `file`, or of a library."""
    beside = PathFinder.find_spec(package.name, [str(file.parent)])
    return bool(beside and beside.origin) or _is_taken(package)


def _is_taken(package: Path) -> bool:
    """By a library. Another package of the user's gives way to one with an `__init__.py`."""
    try:
        spec = find_spec(package.name)
    except (ImportError, ValueError):
        return True
    if spec is None or spec.origin is None or Path(spec.origin).resolve().parent == package:
        return False
    other = ModuleType(package.name)
    other.__file__ = spec.origin
    ours = (package / "__init__.py").is_file() or _root(package.name, other) in _folders
    return not (ours and is_users(other))


def _open_package(top: Path) -> str:
    """Import the package in this folder, whatever else has its name, and return its name."""
    name = top.name
    if "." in name or _is_taken(top):
        name = MADE_UP + hashlib.sha1(bytes(top)).hexdigest()[:12]
    if top in [Path(each).resolve() for each in getattr(sys.modules.get(name), "__path__", ())][:1]:
        return name
    _forget(name)
    start = top / "__init__.py"
    spec = spec_from_file_location(name, start) if start.is_file() else None
    spec = spec or ModuleSpec(name, None, is_package=True)
    spec.submodule_search_locations = [str(top)]
    module = sys.modules[name] = module_from_spec(spec)
    try:
        if spec.loader and start.is_file():
            spec.loader.exec_module(module)
    except BaseException:
        _forget(name)
        raise
    return name


def _forget(package: str) -> None:
    for name in [name for name in sys.modules if f"{name}.".startswith(f"{package}.")]:
        parent, _, last = name.rpartition(".")
        module = sys.modules.pop(name)
        if getattr(sys.modules.get(parent), last, None) is module:
            delattr(sys.modules[parent], last)


def _content(file: Path) -> bytes | None:
    with suppress(OSError):
        return file.read_bytes()
    return None


def _forget_edited(root: str) -> None:
    if any(_content(file) != source for file, source in _brought[root].values()):
        for name in _brought.pop(root):
            _forget(name)
        importlib.invalidate_caches()


@contextmanager
def _noting_imports(root: str) -> Iterator[dict[str, ModuleType]]:
    # Python's bytecode cache misses an edit that keeps a file's size and its second.
    before, wrote, sys.dont_write_bytecode = dict(sys.modules), sys.dont_write_bytecode, True
    try:
        yield before
    finally:
        sys.dont_write_bytecode = wrote
        for name, module in list(sys.modules.items()):
            if module is not before.get(name) and source_file(module):
                file = Path(source_file(module)).absolute()
                is_named = name.startswith(MADE_UP)
                if is_named or (file.is_relative_to(root) and is_users(module)):
                    _brought[root][name], reached_by_path[name] = (file, _content(file)), str(file)


@contextmanager
def forgetting_imports() -> Iterator[None]:
    """Users' modules that are first imported in here start anew the next time."""
    before = set(sys.modules)
    try:
        yield
    finally:
        for name in [name for name in sys.modules.keys() - before if is_users(sys.modules[name])]:
            _forget(name)


def _root(name: str, module: ModuleType) -> str:
    """The entry of `sys.path` that a module came from."""
    file = source_file(module)
    return file.rsplit(os.sep, name.count(".") + 1 + file.endswith("__init__.py"))[0]


def _import_from(folder: str) -> None:
    """Let a file import the files beside it, even if another user's folder has their names."""
    for name, module in modules_outside_libraries().items() if _folders.keys() - {folder} else []:
        home, top = _root(name, module), name.partition(".")[0]
        if home != folder and home in _folders and PathFinder.find_spec(top, [folder]):
            _folders[home][name] = sys.modules.pop(name)
    if folder in _folders or folder not in sys.path:
        sys.modules.update(_folders.get(folder, {}))
        _folders[folder] = {}
        earlier = [entry for entry in sys.path if entry in _folders and entry != folder]
        sys.path[:] = [*(entry for entry in sys.path if entry not in _folders), folder, *earlier]
