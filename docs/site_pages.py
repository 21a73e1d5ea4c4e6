"""MkDocs hooks for the pages that have no file in docs/: the front page and the API reference."""

import re
from pathlib import Path

from mkdocs.structure.files import File

import resample_gym
from resample_gym import applications
from resample_gym.settings import SETTINGS

ROOT = Path(__file__).parents[1]
ENVS = ("envs.ResampleEnv", "envs.ResampleVectorEnv")
STABLE_BASELINES = ("envs.sb3.SB3VecEnv", "envs.sb3.make_sb3_env", "learning.policy.RowPolicy")
# Whatever else these classes inherit is another library's, and is documented there.
OWN_MEMBERS = "\n    options:\n      inherited_members: [action_masks, fork, np_random]"


def api_page():
    sections = {
        "resample_gym": resample_gym.__all__,
        "Environments": ENVS,
        "resample_gym.applications": [f"applications.{name}" for name in applications.__all__],
        "Stable-Baselines3": STABLE_BASELINES,
    }
    lines = ["# Python API", "These names keep working in every later release."]
    for title, names in sections.items():
        lines.append(f"## {title}")
        options = OWN_MEMBERS if names in (ENVS, STABLE_BASELINES) else ""
        lines += [f"::: resample_gym.{name}{options}" for name in names]
    return "\n\n".join(lines)


def on_config(config):
    for section in config.nav:
        for entry in section.get("Reference", []):
            if "Settings" in entry:
                titles = {"README": "What they share", **SETTINGS}
                entry["Settings"] = [{titles[name]: f"settings/{name}.md"} for name in titles]


def on_files(files, config):
    readme = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    pages = {"index.md": readme, "api.md": api_page()}
    for example in (ROOT / "agents").glob("*.py"):
        pages[f"agents/{example.name}.txt"] = example.read_text(encoding="utf-8")
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))


def on_page_markdown(markdown, **_):
    """The examples lie outside docs/, so the site carries copies that a browser shows as text."""
    return re.sub(r"\]\(\.\./(agents/\w+\.py)\)", r"](\1.txt)", markdown)
