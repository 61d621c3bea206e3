"""A linear program with named rows, built in Python lists and handed to HiGHS in one piece."""

import math
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from qcigv_lib.beyond.exact.highs import checked, new_solver, run
from qcigv_lib.support.disk import PathLike, write_file
from qcigv_lib.support.validate import require_known

Terms = list[tuple[Any, Any]]
_STATUS = highspy.HighsModelStatus
# No program here is unbounded. Any ending that is not listed is a failure.
_ENDINGS = {
    _STATUS.kOptimal: "optimal",
    _STATUS.kInfeasible: "infeasible",
    _STATUS.kUnboundedOrInfeasible: "infeasible",
    _STATUS.kTimeLimit: "stopped",
    _STATUS.kSolutionLimit: "stopped",
}
# CBC takes HiGHS's short headings for names of columns, and GLPK knows no semi-continuous section.
_LP_HEADINGS = {b"bin": b"binaries\n", b"gen": b"generals\n", b"semi": b""}


class Solution(NamedTuple):
    """`status` is optimal, infeasible, or stopped at a limit. `values` is None when no solution was found."""

    status: str
    objective: float
    bound: float
    values: np.ndarray | None
    nodes: int


def total(columns: Any, coefficient: Any = 1.0) -> Terms:
    """Terms for an array of columns, with one coefficient or an array of them."""
    columns, coefficients = np.broadcast_arrays(columns, coefficient)
    return list(zip(columns.ravel().tolist(), coefficients.ravel().tolist(), strict=True))


def scaled(terms: Terms, factor: float) -> Terms:
    return [(column, factor * value) for column, value in terms]


class Program:
    """Minimisation over variables that are at least zero. A variable is its column's number."""

    def __init__(self) -> None:
        self._columns: list[tuple[str, float, bool]] = []
        self._rows: list[tuple[str, float, float]] = []
        self._entries: list[tuple[int, int, float]] = []
        self._costs: list[tuple[int, float]] = []

    def variables(self, name: str, *shape: int, upper: Any = math.inf, whole: bool = False) -> np.ndarray:
        first = len(self._columns)
        uppers = np.broadcast_to(upper, shape)
        self._columns += [(_label(name, place), float(uppers[place]), whole) for place in np.ndindex(*shape)]
        return np.arange(first, len(self._columns)).reshape(shape)

    def binaries(self, name: str, *shape: int, upper: Any = 1) -> np.ndarray:
        return self.variables(name, *shape, upper=upper, whole=True)

    def constant(self, name: str, value: float) -> int:
        """A column held at a value. Other solvers drop an objective's own constant, or turn its sign."""
        column = int(self.variables(name, upper=value))
        self.equate(f"{name}_fixed", [], [(column, 1)], value)
        return column

    def charge(self, terms: Iterable[tuple[Any, Any]]) -> None:
        self._costs += terms

    def require(
        self,
        name: str,
        place: Iterable[int],
        terms: Iterable[tuple[Any, Any]],
        least: float = -math.inf,
        most: float = math.inf,
    ) -> None:
        self._entries += [(len(self._rows), column, value) for column, value in terms]
        self._rows.append((_label(name, place), least, most))

    def equate(self, name: str, place: Iterable[int], terms: Iterable[tuple[Any, Any]], value: float = 0.0) -> None:
        self.require(name, place, terms, value, value)

    def solve(self, while_waiting: Callable[[], None] | None = None, /, **options: Any) -> Solution:
        highs = new_solver(self._model(), options)
        run(highs, while_waiting)
        info = highs.getInfo()
        ending = highs.getModelStatus()
        if ending not in _ENDINGS:
            raise RuntimeError(f"HiGHS could not solve the model ({highs.modelStatusToString(ending)})")
        status = _ENDINGS[ending]
        if status == "infeasible":
            return Solution(status, math.inf, math.inf, None, 0)
        solved = status == "optimal" or info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        objective = info.objective_function_value if solved else math.inf
        linear_bound = objective if status == "optimal" else -math.inf
        return Solution(
            status,
            objective,
            info.mip_dual_bound if any(whole for _, _, whole in self._columns) else linear_bound,
            np.array(highs.getSolution().col_value) if solved else None,
            max(0, info.mip_node_count),
        )

    def write(self, path: PathLike) -> None:
        """As `.lp` or free `.mps`, in a form that CBC and GLPK read too."""
        ending = Path(path).suffix
        require_known("model file ending", ending, (".lp", ".mps"))
        model = self._model()
        model.model_name_ = "qcigv"
        highs = new_solver(model, {})
        matrix = model.a_matrix_
        # Other readers stumble over a row or an objective without terms, and over a column that stands nowhere.
        always_met = (np.array(model.row_lower_) <= 0) & (np.array(model.row_upper_) >= 0)
        rows = np.flatnonzero((np.diff(matrix.start_) == 0) & always_met)
        columns = np.setdiff1d(np.flatnonzero(np.array(model.col_cost_) == 0), matrix.index_)
        checked(highs.deleteRows(len(rows), rows), "drop empty rows")
        checked(highs.deleteCols(len(columns), columns), "drop unused columns")
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, "model" + ending)
            checked(highs.writeModel(str(draft)), f"write the model to {draft}")
            lines = draft.read_bytes().splitlines(keepends=True)
        mended = {**_LP_HEADINGS, b" obj:": f" obj: 0 {highs.getLp().col_names_[0]}\n".encode()}
        write_file(path, b"".join(mended.get(line.rstrip(), line) for line in lines))

    def _model(self) -> highspy.HighsLp:
        model = highspy.HighsLp()
        model.num_row_ = len(self._rows)
        model.num_col_ = len(self._columns)
        model.col_names_, model.col_upper_, whole = map(list, zip(*self._columns, strict=True))
        model.row_names_, model.row_lower_, model.row_upper_ = map(list, zip(*self._rows, strict=True))
        model.col_lower_ = [0.0] * model.num_col_
        if any(whole):
            kinds = highspy.HighsVarType
            model.integrality_ = [kinds.kInteger if each else kinds.kContinuous for each in whole]
        charged, costs = zip(*self._costs, strict=True)
        model.col_cost_ = np.bincount(charged, costs, model.num_col_).tolist()
        rows, columns, values = zip(*self._entries, strict=True)
        matrix = csr_array((values, (rows, columns)), (model.num_row_, model.num_col_), dtype=float)
        matrix.eliminate_zeros()
        model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        model.a_matrix_.start_ = matrix.indptr.tolist()
        model.a_matrix_.index_ = matrix.indices.tolist()
        model.a_matrix_.value_ = matrix.data.tolist()
        return model


def _label(name: str, place: Iterable[int]) -> str:
    return "_".join([name, *(str(index + 1) for index in place)])
