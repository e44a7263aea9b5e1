"""Gradients that the user gives."""

import numpy as np
import pytest
from scipy import optimize, sparse

from thesis_tools import minimize


class Chain:
    """A smooth problem of any size, which counts the calls of its objective."""

    def __init__(self, size):
        rng = np.random.default_rng(size)
        self.aim, self.weights, self.calls = rng.normal(0, 1, size), rng.uniform(1, 9, size), 0
        self.rules = [
            {"type": "eq", "fun": lambda x: x.sum() - 1, "jac": lambda x: np.ones(size)},
            optimize.NonlinearConstraint(
                lambda x: x @ x, 0, size / 5, jac=lambda x: sparse.csr_array(2 * x[None])
            ),
        ]
        self.call = {"x0": np.zeros(size), "bounds": [(-3, 3)] * size, "constraints": self.rules}

    def f(self, x):
        self.calls += 1
        return self.weights @ np.cosh(x - self.aim) + (np.diff(x) ** 2).sum()

    def jac(self, x):
        return self.weights * np.sinh(x - self.aim) - 2 * np.diff(np.diff(x), prepend=0, append=0)

    def by_slsqp(self):
        options = {"maxiter": 999, "ftol": 1e-8}
        found = optimize.minimize(
            self.f, jac=self.jac, **self.call, method="SLSQP", options=options
        )
        self.calls = 0
        return found


@pytest.mark.parametrize("size", [30, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize("together", [False, True])
def test_within_twice_the_calls_of_slsqp(size, together):
    chain = Chain(size)
    peer = chain.by_slsqp()
    fun, jac = (lambda x: (chain.f(x), chain.jac(x)), True) if together else (chain.f, chain.jac)
    result = minimize(fun, jac=jac, **chain.call, seed=0, max_evaluations=2 * peer.nfev)
    assert result.fun == pytest.approx(peer.fun, rel=1e-8) and abs(result.x.sum() - 1) < 1e-12
    assert chain.calls == result.nfev


def test_a_projection_that_slsqp_solves_in_a_few_calls():
    aim = np.random.default_rng(0).uniform(0, 1, 100)
    call = {"fun": lambda x: ((x - aim) ** 2).sum(), "jac": lambda x: 2 * (x - aim)}
    call |= {"x0": np.full(100, 0.01), "bounds": optimize.Bounds(0, 1)}
    call |= {"constraints": optimize.LinearConstraint(np.ones(100), 1, 1)}
    peer = optimize.minimize(**call, method="SLSQP")
    result = minimize(**call, seed=0, target=peer.fun + 1e-7, max_evaluations=2 * peer.nfev)
    assert result.status == "target" and abs(result.x.sum() - 1) < 1e-10


def test_constraints_without_a_jac_cost_the_objective_no_calls():
    chain = Chain(30)
    peer = chain.by_slsqp()
    del chain.rules[0]["jac"]
    result = minimize(chain.f, jac=chain.jac, **chain.call, seed=0, max_evaluations=2 * peer.nfev)
    assert result.fun == pytest.approx(peer.fun, rel=1e-8)


@pytest.mark.parametrize("whose", ["the objective", "a constraint"])
def test_a_wrong_jac_is_named_and_dropped(whose):
    chain = Chain(5)
    best, jac = chain.by_slsqp().fun, chain.jac
    if whose == "a constraint":
        chain.rules[0]["jac"] = lambda x: np.arange(5.0)
    else:
        jac = lambda x: chain.jac(x)[::-1]  # noqa: E731
    result = minimize(chain.f, jac=jac, **chain.call, seed=0, max_evaluations=1500)
    assert result.fun == pytest.approx(best, rel=1e-8)
    assert f"The jac of {whose} disagrees" in result.message


@pytest.mark.parametrize(
    ("jac", "message"),
    [(lambda x: [1.0], "jac returned 1 values"), (True, "value, gradient"), (3, "jac must be")],
)
def test_a_malformed_jac_is_refused(jac, message):
    with pytest.raises(ValueError, match=message):
        minimize(lambda x: x @ x, x0=[1.0, 2.0], jac=jac)
