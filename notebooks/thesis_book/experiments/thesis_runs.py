"""The experiment of chapter 6, which other chapters build on."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from thesis_book.experiments.shared import shared_experiment
from thesis_core.algorithms.proposed.settings import tuned_options
from thesis_core.problems import Problem, get_problem
from thesis_core.problems.catalogue import thesis_optimum

ALGORITHMS = ("edpr", "hedspr")
RIVALS = {"isres": 350_000, "diversity_de": 225_000}  # Table 6.4's, and their evaluations
RIVALS_RUNS = {"isres": 15, "diversity_de": 30}  # that the verdict on Table 6.4 rests on
RIVALS_PROBLEMS = tuple(f"g{number:02}" for number in range(1, 14))


def as_the_thesis_judges(name: str) -> Problem:
    """A problem with the optimum that the thesis's tables measure success against."""
    problem = get_problem(name)
    problem.best_f = thesis_optimum(name)
    return problem


def thesis_runs(
    problems: Sequence[str],
    runs: int,
    seed: int,
    *,
    reading: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> pd.DataFrame:
    """Every experiment of Table 6.8 on these problems, with `setting` "default" or "tuned".

    `reading` gives options to all of them, to try another reading of the thesis.
    """

    def tuned_for(name: str, problem: Problem) -> dict[str, Any]:
        return {**(reading or {}), **tuned_options(name, problem.name)}

    judged = [as_the_thesis_judges(name) for name in problems]
    defaults = {name: (name, reading) for name in ALGORITHMS}
    tables = [shared_experiment(judged, defaults, runs, seed, **keywords).assign(setting="default")]
    for name in ALGORITHMS:
        if tuned := [problem for problem in judged if tuned_options(name, problem.name)]:
            # A store tells runs apart by their labels, so these need one of their own.
            method = {f"{name} tuned": (name, partial(tuned_for, name))}
            table = shared_experiment(tuned, method, runs, seed, **keywords)
            tables.append(table.assign(algorithm=name, setting="tuned"))
    table = pd.concat(tables)
    table.insert(2, "setting", table.pop("setting"))
    return table.sort_values(["problem", "algorithm", "setting", "run"], ignore_index=True)


def rival_runs(
    method: str, problems: Sequence[str], runs: int, seed: int, **keywords: Any
) -> pd.DataFrame:
    """A rival of Table 6.4 at its published budget. Its answer is the best point it evaluated."""
    judged = [as_the_thesis_judges(name) for name in problems]
    methods = {f"{method} at its published budget": method}  # its label in a store
    table = shared_experiment(
        judged, methods, runs, seed, max_evaluations=RIVALS[method], **keywords
    )
    return table.assign(
        algorithm=method, setting="default", final_f=table["f"], final_violation=table["violation"]
    )
