"""The README, the docs and the examples say what the code does."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from resample_gym.cli.arguments import parse
from resample_gym.settings import SETTINGS, described_options, make_setting, setting_class

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "agents/README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def python_in(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands_in(page):
    """The words after `resample-gym`, in shell blocks and within sentences."""
    text = page.read_text().replace("\\\n", " ")
    blocks = re.findall(r"^```sh\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    lines = re.findall(r"^resample-gym .*", "".join(blocks), re.MULTILINE)
    lines += re.findall(r"`(resample-gym [^`-][^`]*)`", text)
    return [shlex.split(line, comments=True)[1:] for line in lines]


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.fixture
def run_script(tmp_path, monkeypatch, capsys):
    """Run a file as the main program, in this process to save the imports. Returns its output."""

    def run(path, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [str(path), *map(str, arguments)])
        runpy.run_path(str(path), run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("page", list(filter(python_in, PAGES)), ids=name_of)
def test_the_code_on_a_page_runs(page, tmp_path, run_script):
    (tmp_path / "page.py").write_text("\n".join(python_in(page)))
    run_script(tmp_path / "page.py")


@pytest.mark.parametrize("page", list(filter(commands_in, PAGES)), ids=name_of)
def test_the_commands_on_a_page_parse_and_set_options_that_exist(page):
    for words in commands_in(page):
        given = parse(words)
        if given.options and ":" not in given.setting:
            assert given.options.keys() <= described_options(given.setting).keys(), words


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_papers_page_names_files_that_exist():
    paths = re.findall(r"`([a-z_]+/[\w/]*(?:\.py)?)`", (ROOT / "docs/paper.md").read_text())
    homes = ROOT, ROOT / "src/resample_gym"
    assert paths
    assert [path for path in paths if not any((home / path).exists() for home in homes)] == []


def test_the_settings_pages_are_the_docstrings():
    pages = runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]()
    assert pages == {path.name: path.read_text() for path in (ROOT / "docs/settings").iterdir()}


@pytest.mark.parametrize("name", SETTINGS)
def test_a_docstring_covers_every_verb_and_feature(name):
    setting, manual = make_setting(name), setting_class(name).__doc__
    terms = [*setting.verbs, *setting.own_features]
    assert [term for term in terms if f"`{term}`" not in manual] == []


@pytest.mark.parametrize(
    ("steps", "least"), [(24_576, 5), pytest.param(150_000, 8, marks=pytest.mark.slow)]
)
def test_the_stable_baselines3_example_learns(steps, least, run_script):
    """Chance gives a load of 4, and the example's mean has a standard error of about 0.15."""
    printed = run_script(ROOT / "agents/train_with_sb3.py", steps)
    assert float(re.search(r"mean load: ([\d.]+)", printed)[1]) > least


def test_the_own_defender_example_finds_the_steps_after_the_last_sweep(run_script):
    printed = run_script(ROOT / "agents/own_defender.py")
    assert re.search(r"Every16 +temporal-selection +load 16.00", printed)
