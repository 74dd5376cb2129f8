"""Solvers for a square matrix in compressed columns: its `entries`, their `rows`, and the columns' `starts`.

If the matrix is singular, `damping` is taken off its diagonal.
"""

from typing import Any

import numpy as np

from plantgraph.numerics.arrays import Array, Indices


def sparse_solver(entries: Array, rows: Indices, starts: Indices, damping: Array) -> Any:
    """SuperLU's factors. SciPy is imported late, as it takes longer to load than a small plant to check."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    matrix = sparse.csc_array((entries, rows, starts), shape=(len(damping), len(damping)))
    try:
        # A plant's factors are so sparse that grouping their columns into supernodes only costs time.
        return splu(matrix, relax=1, panel_size=1)
    except RuntimeError:
        return splu(matrix - sparse.diags_array(damping, format="csc"))


class DenseSolver:
    """With the `shape` and the `solve` of SuperLU's factors."""

    def __init__(self, entries: Array, rows: Indices, starts: Indices, damping: Array) -> None:
        self.shape, self._damping = (len(damping), len(damping)), damping
        self._matrix = np.zeros(self.shape)
        self._matrix[rows, np.repeat(np.arange(len(damping)), np.diff(starts))] = entries

    def solve(self, right: Array) -> Array:
        try:
            return np.asarray(np.linalg.solve(self._matrix, right))
        except np.linalg.LinAlgError:
            return np.asarray(np.linalg.solve(self._matrix - np.diag(self._damping), right))
