"""A linear program with named rows, built in Python lists and handed to HiGHS in one piece."""

import math
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from qcigv_lib.files.disk import PathLike, write_file
from qcigv_lib.validate import require_known

Terms = list[tuple[Any, Any]]


class Outcome(NamedTuple):
    """`status` is optimal, infeasible or stopped. `values` is None when no solution was found."""

    status: str
    objective: float
    bound: float
    values: np.ndarray | None
    nodes: int


def total(columns: Any, coefficient: Any = 1.0) -> list[tuple[Any, Any]]:
    """Terms for an array of columns, with one coefficient or an array of them."""
    columns, coefficients = np.broadcast_arrays(columns, coefficient)
    return list(zip(columns.ravel().tolist(), coefficients.ravel().tolist(), strict=True))


class Program:
    """Minimisation over variables that are at least zero. A variable is its column's number."""

    def __init__(self) -> None:
        self.constant = 0.0
        self._columns: list[tuple[str, float, bool]] = []
        self._rows: list[tuple[str, float, float]] = []
        self._entries: list[tuple[int, int, float]] = []
        self._costs: list[tuple[int, float]] = []

    def variables(self, name: str, *shape: int, upper: Any = math.inf, whole: bool = False) -> np.ndarray:
        first, uppers = len(self._columns), np.broadcast_to(upper, shape)
        self._columns += [(_label(name, place), float(uppers[place]), whole) for place in np.ndindex(*shape)]
        return np.arange(first, len(self._columns)).reshape(shape)

    def binaries(self, name: str, *shape: int, upper: Any = 1) -> np.ndarray:
        return self.variables(name, *shape, upper=upper, whole=True)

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

    def solve(self, **options: Any) -> Outcome:
        highs = self._highs(options)
        highs.run()
        info, status = highs.getInfo(), highs.getModelStatus()
        statuses = highspy.HighsModelStatus
        if status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible):
            return Outcome("infeasible", math.inf, math.inf, None, 0)
        solved = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        objective = info.objective_function_value if solved else math.inf
        optimal = status == statuses.kOptimal
        linear_bound = objective if optimal else -math.inf
        return Outcome(
            "optimal" if optimal else "stopped",
            objective,
            info.mip_dual_bound if any(whole for _, _, whole in self._columns) else linear_bound,
            np.array(highs.getSolution().col_value) if solved else None,
            max(0, info.mip_node_count),
        )

    def write(self, path: PathLike) -> None:
        require_known("model file ending", Path(path).suffix, (".lp", ".mps"))
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, "model" + Path(path).suffix)
            self._highs({}).writeModel(str(draft))
            write_file(path, draft.read_bytes())

    def _highs(self, options: dict[str, Any]) -> highspy.Highs:
        model = highspy.HighsLp()
        model.num_row_, model.num_col_, model.offset_ = len(self._rows), len(self._columns), self.constant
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
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr.tolist(), matrix.indices.tolist()
        model.a_matrix_.value_ = matrix.data.tolist()
        highs = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, **options}.items():
            highs.setOptionValue(name, value)
        highs.passModel(model)
        return highs


def _label(name: str, place: Iterable[int]) -> str:
    return "_".join([name, *(str(index + 1) for index in place)])
