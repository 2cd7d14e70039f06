"""Everything that Python calls, each with its signature."""

from numba import types

from skdemog._numerics.timeseries.kernel.algebra import impulse_response
from skdemog._numerics.timeseries.kernel.fractional import (
    absorb_gaps,
    fractional_covariance,
    whiten_stationary,
)
from skdemog._numerics.timeseries.kernel.kalman import run_filter
from skdemog._numerics.timeseries.kernel.optimiser import maximise
from skdemog._numerics.timeseries.kernel.outliers import fill_patterns, select_outliers
from skdemog._numerics.timeseries.kernel.regression import least_squares, prepare, whiten
from skdemog._numerics.timeseries.kernel.search import search
from skdemog._numerics.timeseries.kernel.unit_root import count_differences, kpss_statistic

_INT, _REAL = types.int64, types.float64
_INTS, _VECTOR, _TABLE = _INT[::1], _REAL[::1], _REAL[:, ::1]
_WORK = types.Tuple([_TABLE, _TABLE, _TABLE, _VECTOR])
_PROBLEM = types.Tuple([_INT] * 4 + [_REAL] * 4)
_STEPS = types.Tuple([_VECTOR, _VECTOR, _REAL[:, :], _VECTOR])
SIGNATURES = {
    impulse_response: (_VECTOR, _VECTOR, _VECTOR),
    run_filter: (_VECTOR, _VECTOR, _INT, _TABLE, _INT, _WORK),
    fractional_covariance: (_VECTOR, _VECTOR, _REAL, _VECTOR, _WORK),
    whiten_stationary: (_VECTOR, _VECTOR, _TABLE),
    absorb_gaps: (_TABLE, _TABLE, _VECTOR),
    least_squares: (_TABLE, _TABLE),
    whiten: (_TABLE, _TABLE, _VECTOR),
    prepare: (_TABLE, _INT, _INTS, _REAL),
    maximise: (_VECTOR, _INT, _INT, _PROBLEM, _TABLE, _REAL, _INT),
    search: (types.UniTuple(types.Tuple([_PROBLEM, _TABLE]), 2), types.boolean, _INT, _INT),
    kpss_statistic: (_VECTOR,),
    count_differences: (_VECTOR, _VECTOR, _INT),
    fill_patterns: (_INTS, _INTS, _VECTOR, _TABLE),
    select_outliers: (_STEPS, _TABLE, _TABLE, _REAL, _INT),
}
