"""`auto` and four peers on rugged problems that it was not tuned on, all with one budget.

    python -m benchmarks.auto_rugged --runs 10 --dimension 10 --budget 50000

It prints Markdown. A success is a feasible point within 1e-4 of the optimum. No figure depends on
the speed of the machine. Most of the time is pycma's.
"""

import argparse

from benchmarks.timing import report
from thesis_book.auto_study.peers import RUGGED_SOLVERS, rugged_scores
from thesis_book.auto_study.rugged import HELD_OUT_PROBLEMS, TUNING_PROBLEMS, rugged_problem
from thesis_tools import run_experiment


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--dimension", type=int, default=10)
    parser.add_argument("--budget", type=int, default=50_000)
    parser.add_argument("--solvers", nargs="+", choices=RUGGED_SOLVERS, default=[*RUGGED_SOLVERS])
    parser.add_argument("--tuning", action="store_true", help="the problems that it was tuned on")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=-1)
    given = parser.parse_args()

    names = TUNING_PROBLEMS if given.tuning else HELD_OUT_PROBLEMS
    runs = run_experiment(
        [rugged_problem(name, given.dimension) for name in names],
        {name: RUGGED_SOLVERS[name] for name in given.solvers},
        given.runs,
        given.seed,
        max_evaluations=given.budget,
        stop_at_success=True,
        workers=given.workers,
    )
    successes, errors, verdicts = rugged_scores(runs)
    successes.loc["all"] = successes.sum()
    report(f"Successes in {given.runs} runs of {given.budget:,} evaluations", successes)
    report("Median error; inf if infeasible, and 0 for a success", errors.map("{:.2g}".format))
    if len(verdicts):
        report("Problems on which auto is better, or worse, by rank-sum tests", verdicts)


if __name__ == "__main__":
    main()
