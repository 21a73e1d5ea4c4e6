"""A user's file inside a package: what it imports, its fingerprint, and its name."""

import os
import subprocess
import sys

import pytest

from resample_gym import InputError
from resample_gym.user_code.fingerprints import fingerprint, is_unchanged, spec_fingerprint
from resample_gym.user_code.importing import made_up_name
from resample_gym.user_code.loading import load_class
from resample_gym.user_code.origins import location
from resample_gym.user_code.pickling import pack, portable, unpack

# Each is a file's first line, and the expression that then gives the number in common.py.
IMPORTS = [
    ("from . import helper", "helper.K"),
    ("from .helper import K", "K"),
    ("from ..common import K", "K"),
    ("from lab.rules import helper", "helper.K"),
    ("import lab.common", "lab.common.K"),
    ("import lab.rules.helper as helper", "helper.K"),
]


@pytest.fixture(autouse=True)
def _own_search_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def project(folder, line="from . import helper", value="helper.K", k=7, top="lab", regular=True):
    files = {
        f"{top}/common.py": f"K = {k}",
        f"{top}/rules/helper.py": "from ..common import K",
        f"{top}/rules/mine.py": f"{line}\nclass Thing:\n def __call__(self): return {value}",
    }
    starts = dict.fromkeys([f"{top}/__init__.py", f"{top}/rules/__init__.py"], "")
    write(folder, files | starts if regular else files)
    return f"{folder / top}/rules/mine.py:Thing"


def load(spec):
    return load_class(str(spec), "thing", callable)


def test_a_file_imports_its_siblings_here_and_where_none_of_its_files_is(tmp_path):
    cases = [(*each, regular) for each in IMPORTS for regular in (True, False)]
    cases.remove((*IMPORTS[0], False))  # there the helper reaches above all that is known
    cases.remove((*IMPORTS[1], False))
    pickles = []
    for k, (line, value, regular) in enumerate(cases):
        thing = load(project(tmp_path / str(k), line, value, k, regular=regular))()
        assert thing() == k
        pickles += [pack(thing), portable(thing)]
    code = f"import pickle; print(*[pickle.loads(each)() for each in {pickles!r}])"
    printed = subprocess.check_output([sys.executable, "-"], input=code, text=True)
    assert printed.split() == [str(k // 2) for k in range(len(pickles))]


@pytest.mark.parametrize("top", ["my-lab", "v1.2", "random", "numpy"])
def test_a_package_may_have_any_name(tmp_path, top):
    taken = sys.modules.get(top)
    thing = load(project(tmp_path, f"{IMPORTS[0][0]}; from random import choice", top=top))()
    assert thing() == unpack(pack(thing))() == 7
    assert taken is None or sys.modules[top] is taken


def test_a_file_that_its_package_imports_runs_once(tmp_path):
    spec = project(tmp_path, "from lab import RUNS; RUNS.append(1)", "len(RUNS)")
    write(tmp_path, {"lab/__init__.py": "RUNS = []\nfrom .rules.mine import Thing"})
    assert load(spec)()() == 1
    assert load(spec) is load(f"{tmp_path}/lab/__init__.py:Thing")
    assert unpack(pack(load(spec)))()() == 1


def test_a_file_that_needs_no_package_leaves_it_alone(tmp_path):
    spec = project(tmp_path, "from beside_mine import K", "K")
    files = {"lab/rules/beside_mine.py": "K = 1", "beside_mine.py": "K = 2"}
    write(tmp_path, {**files, "lab/__init__.py": "1 / 0"})
    assert load(spec)()() == 1


def test_a_mistake_in_a_sibling_is_blamed_and_can_be_mended(tmp_path):
    spec = project(tmp_path, k="1 / 0")
    with pytest.raises(InputError, match=r"ZeroDivisionError.*mine\.py, line 1"):
        load(spec)
    assert load(project(tmp_path))()() == 7


def test_an_edit_of_a_sibling_is_run_and_two_packages_of_one_name_stay_apart(tmp_path):
    first, second = (project(tmp_path / str(k), *IMPORTS[3], k) for k in (1, 2))
    assert [load(spec)()() for spec in (first, second, first)] == [1, 2, 1]
    write(tmp_path / "1", {"lab/common.py": "K = 3"})
    assert [load(spec)()() for spec in (first, second)] == [3, 2]


@pytest.mark.parametrize("as_object", [False, True])
@pytest.mark.parametrize(
    "body",
    [
        "from . import helper\nclass Thing:\n def __call__(self): return helper.K",
        "import lab.rules.helper\nclass Thing:\n def __call__(self): return lab.rules.helper.K",
        "class Thing:\n def __call__(self):\n  from ..later.deep import K\n  return K",
    ],
)
def test_a_fingerprint_covers_the_files_of_the_package_that_matter(tmp_path, body, as_object):
    spec = project(tmp_path)
    later = {"lab/later/__init__.py": "", "lab/later/deep.py": "from lab.common import K"}
    write(tmp_path, {**later, "lab/rules/mine.py": body})

    def now():
        return fingerprint(load(spec)() if as_object else spec, "thing")

    before = now()
    assert load(spec)()() == 7
    write(tmp_path, {"lab/unused.py": "K = 1"})
    assert now() == before
    for file in ("lab/common.py", "lab/__init__.py"):
        write(tmp_path, {file: "K = 8"})
        assert before != (before := now())


def test_a_fingerprint_of_the_last_release_is_recognised(tmp_path):
    spec = project(tmp_path, *IMPORTS[4])
    former = spec_fingerprint(spec, "thing")
    assert former != fingerprint(spec, "thing")
    assert is_unchanged(former, spec, "thing")
    write(tmp_path, {"lab/common.py": "K = 8"})
    assert not is_unchanged(former, spec, "thing")


def test_a_class_and_its_copies_know_their_file(tmp_path):
    write(tmp_path, {"plain.py": "class Thing: pass", "other.py": "from named_too import Thing"})
    write(tmp_path, {"named_too.py": "class Thing: pass"})
    specs = [project(tmp_path), f"{tmp_path}/plain.py:Thing"]
    for spec, expected in [*zip(specs, specs, strict=True), (f"{tmp_path}/other.py:Thing", None)]:
        kind = load(spec)
        twice = unpack(pack(unpack(pack(kind()))))
        assert location(kind) == location(twice) == (expected or f"{tmp_path}/named_too.py:Thing")
    assert location(InputError) == "resample_gym.errors:InputError"


@pytest.mark.parametrize("guard", ["if __name__ == '__main__': pass", ""])
def test_a_script_is_named_only_if_loading_it_starts_no_work(tmp_path, monkeypatch, guard):
    write(tmp_path, {"script.py": guard})
    monkeypatch.setattr(sys.modules["__main__"], "__file__", str(tmp_path / "script.py"), False)
    found = location(type("Thing", (), {"__module__": "__main__"}))
    assert found == (f"{tmp_path}{os.sep}script.py:Thing" if guard else "__main__:Thing")


def test_a_made_up_name_that_was_stored_leads_to_its_file(tmp_path, monkeypatch):
    write(tmp_path, {"plain.py": "class Thing: K = 5"})
    spec = f"{made_up_name(tmp_path / 'plain.py')}:Thing"
    with pytest.raises(InputError, match="whose path was not stored"):
        load(spec)
    monkeypatch.chdir(tmp_path)
    assert load(spec).K == 5
