"""A quadratic fitted to noisy outputs around a point, and the step that it recommends."""

import numpy as np
import scipy
from numpy.typing import NDArray

from thesis_core.compiling import Matrix, Vector

MOST_CROSS_TERMS = 12  # variables; with more, the quadratic has no products of two of them
CHANCE = 0.05  # of calling an output lopsided that is not
PENALTY = 1e3  # on the worst constraint, in units of each output's spread


def term_count(variables: int) -> int:
    """How many coefficients the quadratic has."""
    return 1 + variables + len(_pairs(variables)[0])


class Quadratic:
    """All outputs as functions of u, which spans -1 to 1 across the sampled window."""

    def __init__(self, u: Matrix, outputs: Matrix, fresh: int) -> None:
        """The last `fresh` rows are spread evenly over the window, and so judge the fit."""
        n = u.shape[1]
        self.first, self.second = _pairs(n)
        terms = self._terms(u)
        self.coefficients, squared_error = _fit(terms, outputs)
        fitted = terms[-fresh:] @ self.coefficients
        freedom = max(1 - terms.shape[1] / len(u), 0.1)
        self.misfit = np.sqrt(((outputs[-fresh:] - fitted) ** 2).mean(axis=0) / freedom)
        self.spread = fitted.std(axis=0)
        squares = self.coefficients[1 + n :][self.first == self.second]
        self.effects = np.abs(self.coefficients[1 : 1 + n]) + np.abs(squares)  # by variable
        self.is_lopsided = self._correct_lopsided(u, terms, outputs, squared_error)

    def _correct_lopsided(
        self, u: Matrix, terms: Matrix, outputs: Matrix, squared_error: Vector
    ) -> NDArray[np.bool_]:
        """Refit the outputs that an F-test shows to rise faster on one side, and say which.

        A plain quadratic's least value lies towards the other side, however many calls there are.
        The terms u |u|² take up that part of the slopes.
        """
        n, cubes = u.shape[1], u * (u * u).sum(axis=1, keepdims=True)
        with_cubes, least_error = _fit(np.hstack((terms, cubes)), outputs)
        spare = len(u) - len(with_cubes)
        f_ratio = (squared_error - least_error) / n / (least_error / spare)
        is_exact = self.misfit <= 1e-9 * self.spread  # and the test would be of rounding error
        is_lopsided = (scipy.special.fdtrc(n, spare, f_ratio) < CHANCE) & ~is_exact
        self.coefficients[:, is_lopsided] = with_cubes[:-n, is_lopsided]
        return is_lopsided

    def rise(self, u: Vector) -> Vector:
        """The change of each output from the centre to u."""
        return self._terms(u[np.newaxis])[0, 1:] @ self.coefficients[1:]

    def slopes(self, u: Vector) -> Matrix:
        """A row for each output."""
        unit = np.eye(u.size)
        products = unit[:, self.first] * u[self.second] + unit[:, self.second] * u[self.first]
        return (np.hstack((unit, products)) @ self.coefficients[1:]).T

    def best_step(self, centre: Vector, inequalities: int, box: Matrix) -> Vector:
        """The u in the box with the least f among those that break the constraints least.

        `centre` has the outputs at u = 0. The last variable bounds every constraint's excess.
        """
        units = np.where(self.spread > 0, self.spread, np.inf)
        rows = np.r_[1 : centre.size, 1 + inequalities : centre.size]
        signs = np.where(np.arange(rows.size) < centre.size - 1, 1.0, -1.0) / units[rows]
        constraints = {
            "type": "ineq",
            "fun": lambda v: v[-1] - signs * (centre + self.rise(v[:-1]))[rows],
            "jac": lambda v: np.c_[-signs[:, None] * self.slopes(v[:-1])[rows], np.ones(rows.size)],
        }
        result = scipy.optimize.minimize(
            lambda v: self.rise(v[:-1])[0] / units[0] + PENALTY * v[-1],
            np.append(np.zeros(box.shape[1]), (signs * centre[rows]).max(initial=0.0)),
            jac=lambda v: np.append(self.slopes(v[:-1])[0] / units[0], PENALTY),
            method="SLSQP",
            bounds=scipy.optimize.Bounds(*np.column_stack((box, [0, np.inf]))),
            constraints=[constraints] if rows.size else [],
            options={"maxiter": 100, "ftol": 1e-9},
        )
        return np.clip(np.nan_to_num(result.x[:-1]), *box)

    def _terms(self, u: Matrix) -> Matrix:
        return np.column_stack((np.ones(len(u)), u, u[:, self.first] * u[:, self.second]))


def _fit(terms: Matrix, outputs: Matrix) -> tuple[Matrix, Vector]:
    """The coefficients of least squares, and the sum of squares that they leave, by output."""
    coefficients = np.linalg.lstsq(terms, outputs, rcond=1e-10)[0].astype(float)
    return coefficients, ((outputs - terms @ coefficients) ** 2).sum(axis=0)


def _pairs(variables: int) -> tuple[np.ndarray, ...]:
    if variables > MOST_CROSS_TERMS:
        return np.diag_indices(variables)
    return np.triu_indices(variables)
