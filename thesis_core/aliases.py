"""The paths under `thesis_core` that earlier releases offered, and where each now leads.

They work in imports and in pickles. Nothing is loaded until a program asks for it, so the core
runs without the other two packages.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from thesis_tools import (
        METHODS,
        last_result,
        minimize,
        read_runs,
        run_experiment,
        scipy_method,
    )

__all__ = ["METHODS", "last_result", "minimize", "read_runs", "run_experiment", "scipy_method"]

# Old paths are given without their "thesis_core.".
# An old package, the package that now holds some of its modules, and their names.
_SAME_NAME = [
    ("algorithms.auto", "thesis_tools.auto", "blas options"),
    ("algorithms.auto", "thesis_tools.auto.descent", "differences local slsqp"),
    ("algorithms.auto", "thesis_tools.auto.exploration", "evolution"),
    ("book", "thesis_book.auto_study", "ablation peers"),
    ("book", "thesis_book.experiments", "also shared thesis_runs"),
    ("book", "thesis_book.pages", "chapter folder markup parameters pictures"),
    ("book", "thesis_book.reproducing", "arithmetic command_line compare notebooks reproduce"),
    ("evaluation", "thesis_tools.evaluation", "answer counted_evaluator declared trace"),
    ("planning", "thesis_tools.planning", "experiment_grid fingerprint run_plan syntax"),
    ("problems", "thesis_book.auto_study", "rugged"),
    ("problems", "thesis_tools.problems", "constraints derivatives foreign scipy_style"),
    ("reporting", "thesis_book.results", "published replication summary_tests thesis_tables"),
    ("reporting", "thesis_book.results", "verdict verdict_plot winners"),
    ("reporting", "thesis_tools.reporting", "comparison_plots comparisons ioh plots"),
    ("reporting", "thesis_tools.reporting", "statistics style tables"),
    ("running", "thesis_tools.running", "batches executors experiment for_scipy minimize"),
    ("running", "thesis_tools.running", "pasted progress run"),
    ("search", "thesis_core.evaluation", "evaluator pointers"),
    ("storage", "thesis_tools.storage", "csv_journal evaluation_log run_store"),
]
# Each old path that is now a second name of a module.
MOVED = {
    **{
        f"{old}.{name}": f"{new}.{name}" for old, new, names in _SAME_NAME for name in names.split()
    },
    "algorithms.auto.scheduler": "thesis_tools.auto.search",
    "book.claims": "thesis_book.claims.judging",
    "book.thesis_claims": "thesis_book.claims.statements",
    "book.thesis_evidence": "thesis_book.claims.evidence",
    "running.call_log": "thesis_tools.storage.evaluation_log",
    "running.journal": "thesis_tools.storage.csv_journal",
    "running.plan": "thesis_tools.planning.run_plan",
    "running.settings": "thesis_tools.planning.fingerprint",
    "running.store": "thesis_tools.storage.run_store",
    "running.study": "thesis_tools.planning.experiment_grid",
    "running.trace": "thesis_tools.evaluation.trace",
    "search.calls": "thesis_tools.evaluation.problem_calls",
    "search.counted": "thesis_tools.evaluation.counted_evaluator",
    "search.host": "thesis_tools.evaluation.host",
    "search.space": "thesis_core.evaluation.search_space",
    "search.state": "thesis_core.evaluation.run_state",
}
# Packages that are gone. An empty one stands in for each, to hold the old paths below it.
GONE = ("algorithms.auto", "book", "planning", "reporting", "running", "storage")
# Each name that has left a module or a package, and the module that has it now.
MOVED_NAMES = {
    **dict.fromkeys(__all__, "thesis_tools"),
    "algorithms.METHODS": "thesis_tools",
    "algorithms.auto.METHODS": "thesis_tools.auto",
    "algorithms.auto.AutoOptions": "thesis_tools.auto",
    "algorithms.auto.auto": "thesis_tools.auto",
    "algorithms.auto.slsqp.shortest_step": "thesis_tools.auto.descent.sides",
    "problems.jitted.native_with_constraints": "thesis_tools.problems.jitted_constraints",
    "running.experiment.SUCCESS_MARGIN": "thesis_tools.evaluation.trace",
    "running.plan.MAX_COORDINATES": "thesis_core.solving.plan",
    "running.plan.NoOptions": "thesis_core.solving.plan",
    "running.plan.OWN_ALGORITHM_BUDGET": "thesis_core.solving.plan",
    "running.run.MOST_CONSTRAINTS_NAMED": "thesis_core.solving.result",
    "search.host.HISTORY": "thesis_core.evaluation.host",
    "search.host.SECONDS_BETWEEN_CHECK_INS": "thesis_core.evaluation.host",
}
_PARENTS = {f"thesis_core.{old}".rpartition(".")[0] for old in (*MOVED, *MOVED_NAMES)}


def install() -> None:
    """Make the old paths work. The core calls this once, after its own imports."""
    sys.meta_path.insert(0, _OldPaths())
    for name in _PARENTS & sys.modules.keys():
        _forward_attributes(sys.modules[name], name)
    if find_spec("thesis_tools"):  # for `from thesis_core import *`
        sys.modules["thesis_core"].__all__.extend(__all__)


def _forward_attributes(module: ModuleType, old_name: str) -> None:
    vars(module)["__getattr__"] = partial(_old_attribute, old_name)


def _old_attribute(module: str, name: str) -> Any:
    old = f"{module}.{name}".removeprefix("thesis_core.")
    if old in MOVED_NAMES:
        return getattr(import_module(MOVED_NAMES[old]), name)
    if old in MOVED or old in GONE:
        return import_module(f"{module}.{name}")
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _OldPaths:
    """A finder and a loader for Python's `import`, which answers only for the old paths."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        package, _, old = name.partition(".")
        if package == "thesis_core" and (old in MOVED or old in GONE):
            return ModuleSpec(name, self, is_package=old in GONE)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None  # Python then makes an empty module

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        if new := MOVED.get(name.removeprefix("thesis_core.")):
            # `import` returns whatever it then finds under the name.
            module = sys.modules[name] = import_module(new)
        if name in _PARENTS:
            _forward_attributes(module, name)
