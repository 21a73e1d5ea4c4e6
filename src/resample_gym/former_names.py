"""Modules that have moved, under the names by which stored files and users' programs know them.

A pickle names the module of each class in it, and the manual of 0.1.0 taught `graphs`.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PREFIX = "resample_gym."
# Each former module, and the modules that hold its names now.
_HOMES = {
    "applications.errors": ["applications.node_names"],
    "applications.naming": ["applications.node_names"],
    "applications.spanner_phase": ["applications.spanner_rules"],
    "applications.stepping": ["applications.structure"],
    "defenders.callback": ["defenders.custom.callback"],
    **{
        f"defenders.{name}": [f"defenders.groups.{name}"]
        for name in ("cuckoo", "cuckoo_commensal", "cuckoo_ring", "rotation")
    },
    "defenders.extremes": ["defenders.none", "defenders.full"],
    "defenders.rule": ["engine.defence"],
    "defenders.user": ["defenders.custom.interface"],
    "engine.rule": ["engine.defence"],
    "graphs": ["reading"],
    "graphs.instances": ["reading.jobs.instances"],
    "graphs.source": ["reading.source"],
    "kernels.adjacency": ["settings.graphs.adjacency"],
    "kernels.game": ["engine.record"],
    "kernels.surfers": ["settings.pagerank.stopping_walks"],
    "kernels.walks": ["settings.graphs.fixed_walks"],
    "learning.network": ["attacks.network"],
    "rendering.viewer": ["envs.viewer"],
    "settings.custom.estimating": ["settings.custom.estimates"],
    "settings.custom.finding": ["settings.custom.registry"],
    "settings.custom.hosting": ["settings.custom.former_pickles"],
    "settings.custom.rules": ["settings.custom.dynamics"],
    "settings.topology": ["settings.graphs.topology"],
    **{
        f"settings.{name}.rules": [f"settings.{name}.dynamics"]
        for name in (
            *("balls_bins", "coloring", "framework", "job_machine", "pagerank"),
            *("participant_group", "random_walks", "table_game"),
        )
    },
}


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, *_: Any, **__: Any) -> ModuleSpec | None:
        known = fullname.startswith(_PREFIX) and fullname.removeprefix(_PREFIX) in _HOMES
        return ModuleSpec(fullname, self, is_package=True) if known else None

    def exec_module(self, module: ModuleType) -> None:
        for home in _HOMES[module.__name__.removeprefix(_PREFIX)]:
            names = vars(import_module(_PREFIX + home))
            vars(module).update({name: names[name] for name in names if name[:2] != "__"})


def install() -> None:
    if not any(isinstance(finder, _Forwarder) for finder in sys.meta_path):
        sys.meta_path.append(_Forwarder())
