"""A linear programme to maximise, built from arrays and solved by HiGHS."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ryu_num.model.arrays import Floats, Ints
from ryu_num.model.errors import RunError

_Status = highspy.HighsModelStatus


class Programme:
    def __init__(self, constant: float = 0.0) -> None:
        """`constant` is added to the objective."""
        self._highs = highspy.Highs()
        self._highs.silent()
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self._highs.changeObjectiveOffset(constant)
        self._interrupted = False
        self.solve_s = 0.0

    def variables(self, gain: Floats, upper: ArrayLike) -> Ints:
        """Add variables that run from 0 to `upper`, and return their numbers."""
        first, count, nothing = self._highs.getNumCol(), len(gain), np.empty(0, np.int32)
        zeros = np.zeros(count)
        self._highs.addCols(
            count, gain, zeros, np.full(count, upper, float), 0, nothing, nothing, np.empty(0)
        )
        return first + np.arange(count)

    def whole(self, variables: Ints) -> None:
        kinds = np.full(len(variables), highspy.HighsVarType.kInteger.value, np.uint8)
        self._highs.changeColsIntegrality(len(variables), variables, kinds)

    def rows(self, lower: ArrayLike, upper: ArrayLike, *terms: tuple[Ints, Ints, ArrayLike]) -> None:
        """Add a row for each pair of limits. A term holds arrays of rows, variables and coefficients."""
        lower, upper = np.array(np.broadcast_arrays(lower, upper), float)
        row, variable, coefficient = map(np.concatenate, zip(*(np.broadcast_arrays(*term) for term in terms)))
        matrix = sparse.csr_matrix(
            (coefficient, (row, variable)), (len(lower), self._highs.getNumCol()), float
        )
        self._highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def suggest(self, values: Floats) -> None:
        """Start from a feasible solution."""
        self._highs.setSolution(len(values), np.arange(len(values)), values)

    def solve(
        self, watch: Callable[[float, float], None] | None = None, **options: float | str
    ) -> Floats | None:
        """The best values found, or None. A search for whole numbers tells `watch` its best and its bound."""

        def check_in(event: highspy.HighsCallbackEvent) -> None:
            event.interrupt(self._interrupted)
            if watch and event.data_out.mip_dual_bound < np.inf:
                watch(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)

        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        self._highs.cbMipInterrupt.subscribe(check_in)
        began = time.perf_counter()
        # In another thread, so that this one hears Ctrl-C.
        with ThreadPoolExecutor(1) as pool:
            try:
                pool.submit(self._highs.run).result()
            finally:
                self._interrupted = True
        self.solve_s = time.perf_counter() - began
        status = self._highs.getModelStatus()
        if status not in (_Status.kOptimal, _Status.kModelEmpty, _Status.kTimeLimit, _Status.kInfeasible):
            raise RunError(f"HiGHS stopped with: {self._highs.modelStatusToString(status)}")
        solution = self._highs.getSolution()
        found = status == _Status.kModelEmpty or (solution.value_valid and status != _Status.kInfeasible)
        return np.array(solution.col_value).clip(0) if found else None

    @property
    def timed_out(self) -> bool:
        return self._highs.getModelStatus() == _Status.kTimeLimit

    @property
    def bound(self) -> float:
        """What the search for whole numbers proved."""
        return self._highs.getInfo().mip_dual_bound
