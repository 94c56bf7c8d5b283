"""Scales a matrix whose variables' units are unknown, as those of a user's model are.

By least squares: choose an exponent r[i] for each row and c[j] for each column to minimise

    the sum, over the nonzeros, of (log2 |a[i, j]| + r[i] + c[j])^2.

Binaries keep c = 0, and orders get the solver's unit of quantity, so that a solution reads as it does for a
built-in model. Exponents are rounded, so the scaled matrix is exactly the same model.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack
from scipy.sparse.linalg import lsqr

from echelonlab.formulations.sparse import ABSENT, Matrix
from echelonlab.problem.instance import Floats
from echelonlab.problem.units import Units


def in_units(matrix: Matrix, units: Units) -> Matrix:
    row_factors, column_factors = _factors(matrix, units)
    return replace(
        matrix,
        cost=matrix.cost * column_factors / units.cost,
        rows=csr_array(diags_array(row_factors) @ matrix.rows @ diags_array(column_factors)),
        row_lower=matrix.row_lower * row_factors,
        row_upper=matrix.row_upper * row_factors,
        upper=matrix.upper / column_factors,
    )


def _factors(matrix: Matrix, units: Units) -> tuple[Floats, Floats]:
    # The right-hand sides count as one more binary column: a row that sums shares to 1 shows their unit.
    entries = hstack([matrix.rows, csr_array(matrix.senses()[1][:, None])]).tocoo()
    entries.eliminate_zeros()
    (height, width), count = entries.shape, entries.nnz
    exponents = np.zeros(height + width)
    is_free = np.concatenate([np.ones(height, bool), ~matrix.binary, [False]])
    orders = height + matrix.order_columns[matrix.order_columns != ABSENT]
    exponents[orders], is_free[orders] = math.log2(units.quantity), False

    ends = np.concatenate([entries.row, height + entries.col])
    incidence = csr_array((np.ones(2 * count), (np.tile(np.arange(count), 2), ends)), (count, height + width))
    residual = np.log2(np.abs(entries.data)) + incidence @ exponents
    exponents[is_free] = lsqr(incidence[:, np.flatnonzero(is_free)], -residual, atol=1e-8, btol=1e-8)[0]
    factors = np.exp2(np.round(exponents))
    return factors[:height], factors[height:-1]
