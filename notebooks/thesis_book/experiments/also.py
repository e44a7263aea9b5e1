"""What chapter 6 and Appendix B take besides the thesis: the reader's own algorithms."""

import importlib
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from thesis_book.experiments.shared import shared_experiment
from thesis_book.experiments.thesis_runs import ALGORITHMS, as_the_thesis_judges
from thesis_book.pages.parameters import as_list
from thesis_core import checks
from thesis_core.problems.catalogue import CEC2006_PROBLEMS, THESIS_PROBLEMS
from thesis_core.solving.plan import OWN_ALGORITHM_BUDGET
from thesis_tools.methods import METHODS


def read_also(given: Any) -> dict[str, Any]:
    """Methods by their labels, from text such as "my_module:my_algorithm,isres", or a list.

    A module is imported from the current folder. A list may also hold functions.
    """
    entries = [] if given is None else [given] if callable(given) else as_list(given)
    if not isinstance(entries, list | tuple) or not all(
        isinstance(entry, str) or callable(entry) for entry in entries
    ):
        raise ValueError(
            'also takes names of methods and "module:function", as in '
            f'"isres,my_module:my_algorithm", not {given!r}.'
        )
    methods: dict[str, Any] = {}
    for entry in dict.fromkeys(entries):
        if isinstance(entry, str) and ":" not in entry:
            if _method_name(entry) not in ALGORITHMS:  # those two are always there
                methods[entry] = entry
            continue
        function = entry if callable(entry) else _imported(entry)
        label = getattr(entry, "__name__", "yours") if callable(entry) else entry.split(":")[1]
        while label.lower() in METHODS or label in methods:
            label = f"your_{label}" if callable(entry) or label == entry else entry
        methods[label] = function
    return methods


def also_runs(
    methods: Mapping[str, Any], problems: Sequence[str], runs: int, seed: int
) -> list[pd.DataFrame]:
    """A table of runs for each method, judged as in the thesis and within EDPR's budget."""
    judged = [as_the_thesis_judges(name) for name in problems]
    tables = []
    for label, method in methods.items():
        if callable(method) or not METHODS[method].compiled:
            # Such a method may take a budget as an order to spend it, so its own limit stands.
            keywords: dict[str, Any] = {"workers": -1} if runs * len(problems) >= 50 else {}
        else:
            keywords = {"max_evaluations": OWN_ALGORITHM_BUDGET}
        table = shared_experiment(judged, {label: method}, runs, seed, **keywords)
        tables.append(table.assign(setting="default"))
    return tables


def refuse_omitted(problems: Any) -> None:
    """Say so if `problems` names one of CEC 2006 that the thesis leaves out."""
    names = as_list(problems)
    for name in CEC2006_PROBLEMS if isinstance(names, list | tuple) else ():
        if name in names and name not in THESIS_PROBLEMS:
            raise ValueError(
                f"The thesis omits {name}, so it has no results to compare with. It uses g01 to "
                f"g19, g21, g23 and g24. To run {name} anyway, use "
                f"run_experiment({name!r}, ['edpr', 'hedspr'])."
            )


def _method_name(name: str) -> str:
    try:
        return checks.one_of("method in also:", name, METHODS)
    except ValueError as error:
        raise ValueError(f'{error} Give one of your own as "module:function".') from None


def _imported(entry: str) -> Any:
    module, _, name = entry.partition(":")
    module = module.removesuffix(".py")
    if not (all(map(str.isidentifier, module.split("."))) and name.isidentifier()):
        raise ValueError(f'also takes "module:function", with no path, not {entry!r}.')
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())
    importlib.invalidate_caches()
    try:
        function = getattr(importlib.import_module(module), name, None)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise  # the module is there, and something that it imports is not
        raise ValueError(f"also: there is no module {module!r} in {os.getcwd()}.") from None
    if not callable(function):
        raise ValueError(f"also: module {module!r} has no function {name!r}.")
    return function
