"""The runs with which chapter 7 tests the thesis's claims. Each set is made when first used."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from thesis_book.claims.judging import Duel, duel
from thesis_book.experiments.shared import shared_experiment
from thesis_book.experiments.thesis_runs import (
    RIVALS,
    as_the_thesis_judges,
    rival_runs,
    thesis_runs,
)
from thesis_book.results.published import published_problems
from thesis_book.results.winners import best_setting, cost_duel
from thesis_core.problems import THESIS_PROBLEMS, get_problem
from thesis_tools.running.minimize import minimize

FULL_RUNS = 100  # as in the thesis
CONTEST_BUDGET = 100_000  # of chapter 3
PENALTIES = ("death", "static", "dynamic", "adaptive")
# These redraw a coordinate that leaves the box, so that the bound rule favours none of them.
PENALTIES_AND_CODE = {
    name: ("de", {"constraint_handling": name, "bound_rule": "redraw"}) for name in PENALTIES
} | {"CODE": ("code", {"bound_rule": "redraw"})}


class Evidence:
    """Chapter 6's experiment with `runs` runs a problem, and smaller ones that vary it."""

    def __init__(self, problems: Sequence[str], runs: int, seed: int) -> None:
        self.problems, self.runs, self.seed = list(problems), runs, seed
        self.reference = thesis_runs(problems, runs, seed)
        self.default = self.reference[self.reference["setting"] == "default"]
        self.tuned = best_setting(self.reference)
        # The surveyed methods were published on g01 to g13.
        self.classic = [name for name in problems if name in THESIS_PROBLEMS[:13]] or self.problems

    def scaled(self, runs: int) -> int:
        """The runs of a smaller experiment, which has this many at the thesis's scale."""
        return max(min(self.runs, runs), self.runs * runs // FULL_RUNS)

    def race(
        self,
        methods: Mapping[str, Any],
        runs: int,
        problems: Sequence[str] | None = None,
        budget: int | None = None,
    ) -> pd.DataFrame:
        """Runs that end at their first success."""
        suite = [as_the_thesis_judges(name) for name in problems or self.problems]
        limits: dict[str, Any] = {"max_evaluations": budget, "stop_at_success": True}
        return shared_experiment(suite, methods, self.scaled(runs), self.seed, **limits)

    def sweep(
        self,
        method: str,
        variants: Mapping[str, Mapping[str, Any]],
        runs: int,
        problems: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """A method's runs with each set of options, after those of "edpr" and "hedspr"."""
        methods = {label: (method, options) for label, options in variants.items()}
        return pd.concat([self.default, self.race(methods, runs, problems)], ignore_index=True)

    @cached_property
    def hybrid(self) -> Duel:
        """HEDSPR against EDPR with the default settings, to the first success."""
        return duel(self.default, "hedspr", "edpr")

    @cached_property
    def costs(self) -> dict[str, pd.DataFrame]:
        """HEDSPR against EDPR by the cost of eq. 6.11, as in Tables 6.3 and 6.8."""
        settings = {"6.3": self.default, "6.8": self.tuned}
        return {key: cost_duel(runs, "hedspr", "edpr", self.seed) for key, runs in settings.items()}

    @cached_property
    def tie_rule(self) -> pd.DataFrame:
        """EDPR with and without the tie rule, on the same seeds."""
        table = self.sweep("edpr", {"no tie rule": {"tie_rule": False}}, 30)
        return table[table["run"] < self.scaled(30)]

    @cached_property
    def fixed_pf(self) -> pd.DataFrame:
        """EDPR with Pf held at the ends of its range, and at stochastic ranking's value."""
        return self.sweep("edpr", {f"Pf = {pf}": {"pf": pf} for pf in (0, 0.3, 0.45)}, 6)

    @cached_property
    def local_search(self) -> pd.DataFrame:
        """Two readings of Nelder-Mead as a plain local search inside EDPR."""
        variants = {"from the best point": {}, "from every point": {"from_every_point": True}}
        return self.sweep("edpr_nelder_mead", variants, 8)

    @cached_property
    def simplex_points(self) -> pd.DataFrame:
        """HEDSPR with other choices of points, on the problems where it is worse than EDPR."""
        variants = {choice: {"simplex_points": choice} for choice in ("nearest", "best_biased")}
        return self.sweep("hedspr", variants, 20, self.hybrid.where("worse"))

    @cached_property
    def rivals(self) -> pd.DataFrame:
        """The default runs, and the rivals of Table 6.4 at their budgets."""
        tables = [rival_runs(name, self.classic, self.scaled(10), self.seed) for name in RIVALS]
        own = self.default[self.default["problem"].isin(self.classic)]
        return pd.concat([own, *tables], ignore_index=True)

    @cached_property
    def penalties(self) -> pd.DataFrame:
        """CODE and the penalty methods, as chapter 3 runs them."""
        return self.race(PENALTIES_AND_CODE, 10, self.classic, CONTEST_BUDGET)

    @cached_property
    def features(self) -> pd.DataFrame:
        """The operator's `effect` on each problem, beside the four features of section 6.7."""
        table = published_problems().set_index("problem").loc[self.problems]
        return table[["objective", "n", "rho_percent"]].assign(
            diversity=[self._diversity(name) for name in self.problems],
            effect=self.hybrid.tests["effect"],
        )

    def _diversity(self, name: str) -> float:
        """The spread of EDPR's 50th generation, as a share of the range: a mean of five runs."""
        problem, options = get_problem(name), {"max_generations": 50}
        seeds = self.default.query("problem == @name and algorithm == 'edpr' and run < 5")["seed"]
        results = [minimize(problem, method="edpr", seed=seed, options=options) for seed in seeds]
        spreads = [
            each.population.std(axis=0) / (problem.upper - problem.lower) for each in results
        ]
        return float(pd.DataFrame(spreads).mean(axis=None))
