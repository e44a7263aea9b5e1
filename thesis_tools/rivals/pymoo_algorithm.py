"""An algorithm of pymoo as a method. pymoo is imported only once a user has brought one."""

import copy
from functools import partial
from typing import Any

import numpy as np

from thesis_core.compiling import Matrix
from thesis_core.solving.plan import NoOptions
from thesis_tools.evaluation.counted_evaluator import CountedEvaluator
from thesis_tools.rivals.randomness import new_seed, repeatable
from thesis_tools.rivals.rival import Rival, as_setting, repeat

# These accept a problem with constraints, and then choose their points by the objective alone.
IGNORE_CONSTRAINTS = {"SimpleCMAES", "Optuna"}
# Attributes that each run fills in, or that have no bearing on the search.
NOT_SETTINGS = {"seed", "termination", "output", "display", "verbose", "save_history"}
NOT_SETTINGS |= {"problem", "pop", "off", "opt", "n_iter", "start_time", "random_state", "history"}


def is_pymoo_algorithm(kind: type) -> bool:
    """Whether the class derives from pymoo's `Algorithm`."""
    bases = [(base.__module__, base.__name__) for base in kind.__mro__]
    return ("pymoo.core.algorithm", "Algorithm") in bases


def from_pymoo(algorithm: Any) -> Rival:
    """The algorithm as a method. Each run works on a copy."""
    name = f"pymoo_{type(algorithm).__name__}"
    if algorithm.problem is not None:
        raise ValueError(f"{name} is already set up for a problem. Give a new one, before setup().")
    families = {base.__name__ for base in type(algorithm).__mro__}
    if "MixedVariableGA" in families:
        raise ValueError(f"{name} needs named variables. Use GA: integers are rounded for it.")
    names = [key for key in vars(algorithm) if key not in NOT_SETTINGS]
    return Rival(
        name,
        "An algorithm of pymoo",
        partial(_search, algorithm),
        NoOptions(),
        handles_constraints=not (families & IGNORE_CONSTRAINTS or _refuses_constraints(algorithm)),
        settings=tuple((key, as_setting(getattr(algorithm, key))) for key in names),
    )


def _refuses_constraints(algorithm: Any) -> bool:
    """Try it on a toy problem, so that a refusal comes before an experiment's first run."""
    from pymoo.core.problem import Problem

    with repeatable(np.random.default_rng(0)):
        try:
            copy.deepcopy(algorithm).setup(Problem(n_var=2, n_ieq_constr=1, xl=0.0, xu=1.0))
        except Exception as error:  # any other fault will show on the real problem
            return isinstance(error, AssertionError) and "constrain" in str(error)
    return False


def _search(original: Any, evaluator: CountedEvaluator, rng: np.random.Generator, _: Any) -> None:
    from pymoo.termination.max_eval import MaximumFunctionCallTermination

    algorithm = copy.deepcopy(original)

    def generation() -> None:
        if not algorithm.has_next():
            evaluator.finish("The algorithm ended its search")
        algorithm.next()

    with repeatable(rng):
        # The budget replaces pymoo's rule for stopping, as minimize(..., ("n_eval", n)) would.
        termination = MaximumFunctionCallTermination(evaluator.budget)
        algorithm.setup(_problem(evaluator), seed=new_seed(rng), termination=termination)
        repeat(generation, evaluator)


def _problem(evaluator: CountedEvaluator) -> Any:
    from pymoo.core.problem import Problem

    class Counted(Problem):
        def _evaluate(self, x: Matrix, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            f, _, g, h = evaluator.batch(x)
            # pymoo's own measure of an equality, but with the problem's tolerance for its 1e-4.
            excess = np.column_stack([g, abs(h) - evaluator.tolerance])
            excess[f == np.inf] = np.inf
            out["F"], out["G"] = f, excess

    return Counted(
        n_var=len(evaluator.lower),
        n_ieq_constr=sum(evaluator.constraint_counts),
        xl=evaluator.lower,
        xu=evaluator.upper,
    )
