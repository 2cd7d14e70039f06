"""A linear programme that cvxpy compiles once, and that is then solved for many rows of data.

Importing this imports cvxpy.
"""

from types import SimpleNamespace

import clarabel
import cvxpy as cp
import numpy as np
from scipy.sparse import csc_matrix

from skdemog._messages.recorder import recording
from skdemog._numerics.arrays import Floats


class Programme:
    """A ``problem``, each of whose numbers depends on one entry of the ``parameters`` at most.

    cvxpy takes longer to put the parameters into Clarabel's data than Clarabel takes to solve a
    small programme. So three trials show where each entry goes, and the rest is done here. Each
    solution starts afresh, and owes nothing to earlier ones.
    """

    def __init__(
        self, problem: cp.Problem, variable: cp.Variable, parameters: list[cp.Parameter]
    ) -> None:
        self._problem, self._variable, self._parameters = problem, variable, parameters
        places, trials = np.arange(sum(parameter.size for parameter in parameters), dtype=float), []
        for values in (np.ones(len(places)), np.full(len(places), 2.0), 1.0 + places):
            self._assign(values)
            data = problem.get_problem_data(cp.CLARABEL)[0]
            matrix = csc_matrix(data["A"]).sorted_indices()
            trials.append(np.concatenate([data["c"], data["b"], matrix.data]))
        once, twice, placed = trials
        self._factors, self._constants = twice - once, 2 * once - twice
        self._places = np.rint((placed - once) / np.where(twice != once, twice - once, 1)).astype(
            int
        )
        self._start = data[cp.settings.PARAM_PROB].var_id_to_col[variable.id]
        self._matrix, self._no_squares = _listed(matrix), _listed(csc_matrix((len(data["c"]),) * 2))
        sizes = data["dims"]
        self._cones = [clarabel.ZeroConeT(sizes.zero), clarabel.NonnegativeConeT(sizes.nonneg)]
        self._settings = clarabel.DefaultSettings()
        self._settings.verbose, self._settings.direct_solve_method = False, "qdldl"
        # To refine each step's equations doubles the time. The test of optimality is the same.
        self._settings.iterative_refinement_enable = False

    def solve(self, values: Floats) -> tuple[str, Floats]:
        """cvxpy's status and the variable's value, for the parameters' entries in one row."""
        numbers = (self._constants + self._factors * values[self._places]).tolist()
        n_rows, n = self._matrix.shape
        costs, limits = numbers[:n], numbers[n : n + n_rows]
        self._matrix.data = numbers[n + n_rows :]
        solution = clarabel.DefaultSolver(
            self._no_squares, costs, self._matrix, limits, self._cones, self._settings
        ).solve()
        if str(solution.status) == "Solved":
            return cp.OPTIMAL, np.array(solution.x[self._start : self._start + self._variable.size])
        return self.solve_by_cvxpy(values)

    def solve_by_cvxpy(self, values: Floats) -> tuple[str, Floats]:
        """With cvxpy's own settings, and by a second solver if the first falls short."""
        self._assign(values)
        for solver in (cp.CLARABEL, cp.SCIPY):
            try:
                with recording():  # cvxpy warns of what its status says too.
                    self._problem.solve(solver=solver, warm_start=False)
                status = self._problem.status
            except cp.SolverError:
                status = cp.SOLVER_ERROR
            if status == cp.OPTIMAL:
                break
        return status, np.array(self._variable.value)

    def _assign(self, values: Floats) -> None:
        for parameter in self._parameters:
            parameter.value = values[: parameter.size].reshape(parameter.shape)
            values = values[parameter.size :]


def _listed(matrix: csc_matrix) -> SimpleNamespace:
    """Clarabel reads a matrix number by number, which is quicker from lists than from arrays."""
    lists = {name: getattr(matrix, name).tolist() for name in ("data", "indices", "indptr")}
    return SimpleNamespace(**lists, shape=matrix.shape, nnz=matrix.nnz, has_canonical_format=True)
