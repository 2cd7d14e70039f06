"""From a value for each sample path to a median with a prediction interval."""

from typing import Any

import numpy as np
import pandas as pd

from skdemog._data.options import check_probabilities
from skdemog._messages.raising import InputTypeError, warn
from skdemog._messages.text import first_few
from skdemog.exceptions import InputError


def summarize_paths(
    values: pd.Series | pd.DataFrame, coverage: Any = 0.8
) -> pd.DataFrame | pd.Series:
    """The median and the prediction interval of anything that is computed from sample paths.

    The ends of the interval are the sample quantiles ``(1 - coverage) / 2`` and
    ``(1 + coverage) / 2``, interpolated linearly. Missing values are left out, with a warning.

    Parameters
    ----------
    values : Series or DataFrame
        The values, with a row level named ``path``, as a measure of ``model.simulate(...)`` has.
        Path numbers may repeat, so batches can be joined with ``pd.concat``.
    coverage : float or list of floats, default 0.8
        The share of paths inside the interval.

    Returns
    -------
    DataFrame
        The row labels of ``values`` without ``path``, and the columns ``median``, ``lower`` and
        ``upper``. A list of coverages gives ``lower_80``, ``upper_80`` and so on. If ``values`` is
        a DataFrame, these are a second level under each of its columns. If ``path`` is the only
        row level, the one row is returned as a Series.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdemog.measures import summarize_paths
    >>> rows = pd.MultiIndex.from_product([range(101), [2030]], names=["path", "year"])
    >>> summarize_paths(pd.Series(range(101), rows), coverage=0.5)
          median  lower  upper
    year
    2030    50.0   25.0   75.0
    """
    levels = {"median": 0.5}
    for share in check_probabilities("coverage", coverage):
        suffix = f"_{100 * share:.10g}" if np.ndim(coverage) else ""
        levels |= {f"lower{suffix}": (1 - share) / 2, f"upper{suffix}": (1 + share) / 2}
    frame = _read_paths(values)
    keys = [i for i, name in enumerate(frame.index.names) if name != "path"]
    if keys:
        groups = frame.groupby(level=keys, sort=False, dropna=False).ngroup().to_numpy()
        rows = frame.index[np.unique(groups, return_index=True)[1]].droplevel("path")
    else:
        groups, rows = np.zeros(len(frame), dtype=int), pd.Index([None])
    quantiles = frame.groupby(groups).quantile(np.array(list(levels.values()))).to_numpy(float)
    by_column = quantiles.reshape(len(rows), len(levels), -1).swapaxes(1, 2)
    columns = pd.Index(list(levels))
    if isinstance(values, pd.DataFrame):
        columns = pd.MultiIndex.from_product([values.columns, columns])
    summary = pd.DataFrame(by_column.reshape(len(rows), -1), rows, columns)
    return summary if keys else summary.iloc[0].rename(None)


def _read_paths(values: Any) -> pd.DataFrame:
    if not isinstance(values, pd.Series | pd.DataFrame):
        raise InputTypeError(
            f"values must be a Series or DataFrame with a row level named 'path'; got "
            f"{type(values).__name__}. Join batches with pd.concat."
        )
    if "path" not in values.index.names or values.empty:
        raise InputError(
            f"values must have rows with a level named 'path'; got {len(values)} rows with the "
            f"levels {list(values.index.names)}. Compute them from model.simulate(...), not from "
            "model.predict(...)."
        )
    frame = pd.DataFrame(values).astype(float)
    if (infinite := np.isinf(frame.to_numpy()).any(axis=1)).any():
        raise InputError(
            f"values must be finite, but is infinite at {first_few(frame.index[infinite])}. "
            "Set those to NaN to leave them out."
        )
    if (missing := frame.isna().to_numpy().any(axis=1)).any():
        warn(f"values is missing at {first_few(frame.index[missing])}. Those values are left out.")
    return frame
