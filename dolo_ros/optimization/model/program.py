"""A CVXPY problem in Clarabel's form, compiled once: minimise ½ yᵀPy + qᵀy, with b - Ay in some cones."""

import warnings
from collections.abc import Callable, Sequence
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
OUTCOMES = {"Solved": "solved", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}  # by Clarabel's status

# Clarabel's usual tolerances are too coarse for costs in small units.
ABSOLUTE_GAP = 1e-13
RELATIVE_GAP = 1e-10
FEASIBILITY = 1e-9


def solver_settings(precise: bool = True) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.presolve_enable = False  # after a presolve, the data could not be updated
    if precise:
        settings.tol_gap_abs = ABSOLUTE_GAP
        settings.tol_gap_rel = RELATIVE_GAP
        settings.tol_feas = FEASIBILITY
    # Not every release of Clarabel has these.
    if hasattr(settings, "max_threads"):
        settings.max_threads = 1
    if hasattr(settings, "chordal_decomposition_enable"):
        settings.chordal_decomposition_enable = False
    return settings


def solve_or_retry(solver: Any, *problem: Any) -> tuple[str, Floats]:
    """The outcome and the variables. A precise solve that stalled is done again at the usual tolerances."""
    solution = solver.solve()
    outcome = _outcome(solution)
    if outcome == "failed":
        solution = clarabel.DefaultSolver(*problem, solver_settings(precise=False)).solve()
        outcome = _outcome(solution)
    return outcome, np.array(solution.x)


def _outcome(solution: Any) -> str:
    status = str(solution.status).removeprefix("Almost")  # we ask for more digits than it can always give
    return OUTCOMES.get(status, "failed")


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
        first = self.dims.zero  # the equalities come before the inequalities
        inequalities = self.A.tocsr()[first : first + self.dims.nonneg]
        inequalities.eliminate_zeros()
        single = np.flatnonzero(np.diff(inequalities.indptr) == 1)

        # Each such row says: factor y[column] <= b.
        entry = inequalities.indptr[single]
        column = inequalities.indices[entry]
        factor = inequalities.data[entry]
        limit = self.b[first + single] / factor

        lower = np.full(len(self.q), -np.inf)
        upper = np.full(len(self.q), np.inf)
        np.maximum.at(lower, column[factor < 0], limit[factor < 0])
        np.minimum.at(upper, column[factor > 0], limit[factor > 0])
        return lower[self.columns], upper[self.columns]


class Program:
    """Its data are affine in the parameters if it keeps CVXPY's DPP rules. If not, new values compile it again."""

    def __init__(self, cost: Any, constraints: list[Any], variables: Sequence[Any], parameters: Sequence[Any]) -> None:
        # CVXPY must give at least one row, and a column even to a variable that nothing uses.
        one_row = cp.Variable() == 0
        every_variable = 0 * cp.sum(cp.hstack([cp.sum(each) for each in variables]))
        self._problem = cp.Problem(cp.Minimize(cost + every_variable), [*constraints, one_row])
        self._variables = variables
        self._parameters = parameters
        self._last_values = np.zeros(0)
        self._last_conic: Conic | None = None

        self._is_affine = all(_has_only_a_sign(each) for each in parameters) and self._problem.is_dpp()
        if self._is_affine:
            signs = [-1.0 if each.is_nonpos() else 1.0 for each in parameters for _ in range(each.size)]
            self._affine = AffineConic(self._compile, np.array(signs))
            del self._problem  # to free what CVXPY has cached
        else:
            self._coefficients = Formula(_coefficients_in(self._problem.objective, *constraints), parameters)

    def at(self, values: Floats) -> Conic:
        """The same object for the same values, and the same matrices while only q and b change."""
        if self._last_conic is None or not np.array_equal(values, self._last_values):
            self._last_conic = self._affine.at(values) if self._is_affine else self._compile_again(values)
            self._last_values = values.copy()
        return self._last_conic

    def _compile_again(self, values: Floats) -> Conic:
        """After a division by zero or the like, the program has no solution. CVXPY would take 1 / 0 for 0."""
        if np.isfinite(self._coefficients(values)).all():
            return self._compile(values)
        conic = self._last_conic or self._compile(values)
        return replace(conic, q=conic.q * np.nan)

    def _compile(self, values: Floats) -> Conic:
        ends = np.cumsum([parameter.size for parameter in self._parameters])
        for parameter, value in zip(self._parameters, np.split(values, ends)):
            parameter.value = value.reshape(parameter.shape)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # advice on speed, and on the solver's own approximations
            data = self._problem.get_problem_data(cp.CLARABEL, ignore_dpp=not self._is_affine)[0]

        first_column = data[cp.settings.PARAM_PROB].var_id_to_col
        columns = []
        for variable in self._variables:
            # CVXPY lists a matrix column after column, and we list it row after row.
            offsets = np.arange(variable.size).reshape(variable.shape, order="F").ravel()
            columns.append(first_column[variable.id] + offsets)

        size = len(data["c"])
        P = data["P"] if "P" in data else sparse.coo_matrix((size, size))
        A = sparse.csc_matrix(data["A"])
        return Conic(_upper_triangle(P), data["c"], A, data["b"], data["dims"], np.concatenate(columns))


def _has_only_a_sign(parameter: Any) -> bool:
    """Another attribute, such as symmetry, would not let one entry move by itself."""
    return all(key in SIGN_ATTRIBUTES for key, is_set in parameter.attributes.items() if is_set)


def _coefficients_in(*stated: Any) -> list[Any]:
    """The expressions in parameters alone, and the inverses of those that divide."""
    expressions = [node for node in nodes(*stated) if isinstance(node, cp.Expression)]
    inverses = [1 / each.args[1] for each in expressions if isinstance(each, DivExpression)]
    return [each for each in expressions + inverses if each.parameters() and not each.variables()]


def _upper_triangle(P: Any) -> Any:
    """Zeros on the diagonal are stored too, so that weights can be added in place."""
    upper = sparse.triu(P)
    diagonal = np.arange(P.shape[0])
    values = np.r_[upper.data, np.zeros(len(diagonal))]
    rows = np.r_[upper.row, diagonal]
    columns = np.r_[upper.col, diagonal]
    return sparse.csc_matrix((values, (rows, columns)))


class AffineConic:
    """A program's data as origin + slopes @ parameters, found by doubling one parameter at a time.

    Think of q, b, A and P as one long vector, with the matrices column after column. Only the places in it that
    any of those compilations stored are kept.
    """

    def __init__(self, compile_at: Callable[[Floats], Conic], signs: Floats) -> None:
        """`signs` has 1 or -1 for each entry of the parameters, whichever it is allowed to be."""
        self._base = compile_at(signs)
        rows, size = self._base.A.shape
        self._start_of_b = size
        self._start_of_A = size + rows
        self._start_of_P = size + rows + rows * size
        self._has_parameters = len(signs) > 0
        if self._has_parameters:
            self._find_slopes(compile_at, signs)

    def _find_slopes(self, compile_at: Callable[[Floats], Conic], signs: Floats) -> None:
        stored = [self._stored_in(self._base)]
        for axis in np.eye(len(signs)):
            stored.append(self._stored_in(compile_at(signs * (1 + axis))))
        self._places = np.unique(np.concatenate([places for places, _ in stored]))

        at_base, *when_doubled = (self._spread(places, values) for places, values in stored)
        slopes = [sparse.csr_matrix((doubled - at_base) * sign) for doubled, sign in zip(when_doubled, signs)]
        self._slopes = sparse.vstack(slopes).T.tocsr()
        self._origin = at_base - self._slopes @ signs
        self._matrices_change = self._slopes[self._start_of_A :].nnz > 0

    def _stored_in(self, conic: Conic) -> tuple[Ints, Floats]:
        """Places in the long vector, and the values there."""
        A = conic.A.tocoo()
        P = conic.P.tocoo()
        places = [np.arange(self._start_of_A), self._start_of_A + _flat_places(A), self._start_of_P + _flat_places(P)]
        return np.concatenate(places), np.concatenate([conic.q, conic.b, A.data, P.data])

    def _spread(self, places: Ints, values: Floats) -> Floats:
        """A value for each place that is kept, which is 0 where none is given."""
        return np.bincount(np.searchsorted(self._places, places), values, len(self._places))

    def at(self, parameters: Floats) -> Conic:
        base = self._base
        if not self._has_parameters:
            return base
        values = self._origin + self._slopes @ parameters
        q = values[: self._start_of_b]
        b = values[self._start_of_b : self._start_of_A]
        if not self._matrices_change:
            return Conic(base.P, q, base.A, b, base.dims, base.columns)

        first_of_P = np.searchsorted(self._places, self._start_of_P)
        of_A = slice(self._start_of_A, first_of_P)
        of_P = slice(first_of_P, None)
        A = _matrix(self._places[of_A] - self._start_of_A, values[of_A], base.A.shape)
        P = _matrix(self._places[of_P] - self._start_of_P, values[of_P], base.P.shape)
        return Conic(P, q, A, b, base.dims, base.columns)


def _flat_places(matrix: Any) -> Ints:
    return matrix.col.astype(np.int64) * matrix.shape[0] + matrix.row


def _matrix(places: Ints, values: Floats, shape: tuple[int, int]) -> Any:
    """Undoes `_flat_places`."""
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
            self._P = _weighted(conic, weights, own_cost)
            settings = solver_settings(self._precise)
            self._solver = clarabel.DefaultSolver(self._P, q, conic.A, conic.b, conic.cones, settings)
            self._matrices = matrices
        outcome, y = solve_or_retry(self._solver, self._P, q, conic.A, conic.b, conic.cones)
        return outcome, y[conic.columns]


def _weighted(conic: Conic, weights: Floats, own_cost: float) -> Any:
    P = conic.P.copy()
    P.data *= own_cost
    diagonal = P.indptr[conic.columns + 1] - 1  # the last of each column of an upper triangle
    P.data[diagonal] += weights
    return P
