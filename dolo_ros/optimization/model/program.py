"""A CVXPY problem in Clarabel's form, compiled once: minimise ½ yᵀPy + qᵀy, with b - Ay in some cones."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import clarabel
import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones
from scipy import sparse

from dolo_ros.common.arrays import Floats, Ints
from dolo_ros.optimization.model.formula import Formula, nodes

SIGN_ATTRIBUTES = {"nonneg", "pos", "nonpos", "neg"}


def solver_settings(precise: bool = True) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.presolve_enable = False  # after a presolve, the data could not be updated
    if precise:  # the usual tolerances are absolute, and too coarse for costs in small units
        settings.tol_gap_abs, settings.tol_gap_rel, settings.tol_feas = 1e-13, 1e-10, 1e-9
    for name, value in (("max_threads", 1), ("chordal_decomposition_enable", False)):
        if hasattr(settings, name):
            setattr(settings, name, value)
    return settings


def solved_anyhow(solution: Any, *data: Any) -> tuple[str, Floats]:
    """The outcome and the variables. A precise solve that stalled is done again at the usual tolerances."""
    if (found := outcome(solution)) == "failed":
        found = outcome(solution := clarabel.DefaultSolver(*data, solver_settings(precise=False)).solve())
    return found, np.array(solution.x)


def outcome(solution: Any) -> str:
    """`solved`, `infeasible`, `unbounded` or `failed`. We ask for more digits than it can always give."""
    status = str(solution.status).removeprefix("Almost")
    return {"Solved": "solved", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}.get(status, "failed")


@dataclass(frozen=True)
class Conic:
    P: Any  # the upper triangle, with all of its diagonal stored
    q: Floats
    A: Any
    b: Floats
    dims: Any
    columns: Ints  # of each entry of the variables that were asked for

    @cached_property
    def cones(self) -> list[Any]:
        return dims_to_solver_cones(self.dims)

    def bounds(self) -> tuple[Floats, Floats]:
        """Of those variables: what the inequalities that hold only one of them say."""
        rows = self.A.tocsr()[self.dims.zero : self.dims.zero + self.dims.nonneg]
        rows.eliminate_zeros()
        alone = np.flatnonzero(np.diff(rows.indptr) == 1)
        column, factor = rows.indices[rows.indptr[alone]], rows.data[rows.indptr[alone]]
        limit, lower, upper = self.b[self.dims.zero + alone] / factor, *np.full((2, len(self.q)), [[-np.inf], [np.inf]])
        np.maximum.at(lower, column[factor < 0], limit[factor < 0])
        np.minimum.at(upper, column[factor > 0], limit[factor > 0])
        return lower[self.columns], upper[self.columns]


class Program:
    """Its data are affine in the parameters if it keeps CVXPY's DPP rules. If not, new values compile it again."""

    def __init__(self, cost: Any, constraints: list[Any], variables: Sequence[Any], parameters: Sequence[Any]) -> None:
        anchor = cp.Variable()  # so that there is always a row, and every variable has a column
        present = 0 * cp.sum(cp.hstack([cp.sum(each) for each in variables]))
        self._problem = cp.Problem(cp.Minimize(cost + present), [*constraints, anchor == 0])
        self._variables, self._parameters = variables, parameters
        plain = all({key for key, on in each.attributes.items() if on} <= SIGN_ATTRIBUTES for each in parameters)
        self._affine = plain and self._problem.is_dpp()
        self._last: tuple[Floats, Conic] | None = None
        if self._affine:
            self._learn()
        else:
            stated = [each for each in nodes(self._problem.objective, *constraints) if isinstance(each, cp.Expression)]
            stated += [1 / each.args[1] for each in stated if isinstance(each, DivExpression)]
            self._factors = Formula([each for each in stated if each.parameters() and not each.variables()], parameters)

    def at(self, values: Floats) -> Conic:
        """The same object for the same values, and the same matrices while only q and b change."""
        if self._last is None or not np.array_equal(values, self._last[0]):
            self._last = values.copy(), self._filled(values) if self._affine else self._compiled_again(values)
        return self._last[1]

    def _compiled_again(self, values: Floats) -> Conic:
        """After a division by zero or the like, the program has no solution. CVXPY would take 1 / 0 for 0."""
        if np.isfinite(self._factors(values)).all():
            return self._compiled(values)
        conic = self._last[1] if self._last else self._compiled(values)
        return replace(conic, q=conic.q * np.nan)

    def _compiled(self, values: Floats) -> Conic:
        for parameter, value in zip(self._parameters, np.split(values, np.cumsum([p.size for p in self._parameters]))):
            parameter.value = value.reshape(parameter.shape)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # advice on speed, and on the solver's own approximations
            data = self._problem.get_problem_data(cp.CLARABEL, ignore_dpp=not self._affine)[0]
        first, size = data[cp.settings.PARAM_PROB].var_id_to_col, len(data["c"])
        columns = [
            first[each.id] + np.arange(each.size).reshape(each.shape, order="F").ravel() for each in self._variables
        ]
        P = sparse.triu(data["P"] if "P" in data else sparse.coo_matrix((size, size)))
        diagonal = np.arange(size)
        P = sparse.csc_matrix((np.r_[P.data, 0.0 * diagonal], (np.r_[P.row, diagonal], np.r_[P.col, diagonal])))
        return Conic(P, data["c"], sparse.csc_matrix(data["A"]), data["b"], data["dims"], np.concatenate(columns))

    def _learn(self) -> None:
        """Find each entry of the data as an affine function, by moving one parameter at a time."""
        signs = np.array([1.0 - 2 * each.is_nonpos() for each in self._parameters for _ in range(each.size)])
        self._base = base = self._compiled(signs)
        rows, size = base.A.shape
        self._ends = np.cumsum([size, rows, rows * size])
        keys, entries = zip(
            *(
                _entries(base, self._ends),
                *(_entries(self._compiled(signs * (1 + axis)), self._ends) for axis in np.eye(len(signs))),
            )
        )
        self._keys = np.unique(np.concatenate(keys))
        table = [
            np.bincount(np.searchsorted(self._keys, where), what, len(self._keys)) for where, what in zip(keys, entries)
        ]
        self._slopes = (
            sparse.vstack(
                [sparse.csr_matrix((each - table[0]) * sign) for each, sign in zip(table[1:], signs)]
            ).T.tocsr()
            if len(signs)
            else None
        )
        self._origin = table[0] - self._slopes @ signs if len(signs) else table[0]
        self._fixed_matrices = self._slopes is None or not self._slopes[self._ends[1] :].nnz
        del self._problem

    def _filled(self, values: Floats) -> Conic:
        if self._slopes is None:
            return self._base
        base, numbers = self._base, self._origin + self._slopes @ values
        q, b, P, A = numbers[: self._ends[0]], numbers[self._ends[0] : self._ends[1]], base.P, base.A
        if not self._fixed_matrices:
            keys, split = self._keys, np.searchsorted(self._keys, self._ends[2])
            A = _matrix(keys[self._ends[1] : split] - self._ends[1], numbers[self._ends[1] : split], A.shape)
            P = _matrix(keys[split:] - self._ends[2], numbers[split:], P.shape)
        return Conic(P, q, A, b, base.dims, base.columns)


def _entries(conic: Conic, ends: Ints) -> tuple[Ints, Floats]:
    """q, b, A and P as one long vector, column after column: the places that are stored, and their values."""
    A, P = conic.A.tocoo(), conic.P.tocoo()
    matrices = (end + each.col.astype(np.int64) * each.shape[0] + each.row for end, each in zip(ends[1:], (A, P)))
    return np.concatenate([np.arange(ends[1]), *matrices]), np.concatenate([conic.q, conic.b, A.data, P.data])


def _matrix(places: Ints, values: Floats, shape: tuple[int, int]) -> Any:
    starts = np.searchsorted(places, shape[0] * np.arange(shape[1] + 1))
    return sparse.csc_matrix((values, places % shape[0], starts), shape)


class ProximalSolver:
    """Solves a program again and again, with ½ weight y² + slope y added for each variable that was asked for."""

    def __init__(self, precise: bool = True) -> None:
        self._precise = precise
        self._matrices: object = None
        self._solver: Any = None
        self._P: Any = None

    def solve(self, conic: Conic, weights: Floats, slopes: Floats, own_cost: float = 1.0) -> tuple[str, Floats]:
        q = own_cost * conic.q
        q[conic.columns] += slopes
        # By value, so that the rounding of a result does not depend on who else has asked the program for data.
        matrices = (
            conic.P.data.tobytes(),
            conic.A.data.tobytes(),
            conic.A.indices.tobytes(),
            weights.tobytes(),
            own_cost,
        )
        if matrices == self._matrices and hasattr(self._solver, "update"):
            self._solver.update(q=q, b=conic.b)
        else:
            self._P = P = conic.P.copy()
            P.data *= own_cost
            P.data[P.indptr[conic.columns + 1] - 1] += weights  # the last of a column of the upper triangle
            self._solver = clarabel.DefaultSolver(P, q, conic.A, conic.b, conic.cones, solver_settings(self._precise))
            self._matrices = matrices
        found, y = solved_anyhow(self._solver.solve(), self._P, q, conic.A, conic.b, conic.cones)
        return found, y[conic.columns]
