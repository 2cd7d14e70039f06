"""The outcomes of a backtest's fits, gathered into arrays as they arrive."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from skdemog._messages.explained import PYTHON, Explained
from skdemog._messages.raising import give, warn
from skdemog._messages.text import first_few, show
from skdemog._numerics.arrays import Floats
from skdemog._numerics.losses import CRPS_LEVELS, crps_of_quantiles
from skdemog.exceptions import FitWarning, Remedy
from skdemog.model_selection._cases import Cases
from skdemog.model_selection._job import Outcome, measure_stage

_MESSAGES_SHOWN = 3


@dataclass
class Quantity:
    """The rates, or one measure as a single column, with each model's forecasts of it."""

    observed: Floats
    """For each row of the data."""
    log: bool
    points: dict[str, Floats] = field(default_factory=dict)
    """Test rows by columns; NaN where the model failed."""
    bounds: dict[str, Floats] = field(default_factory=dict)
    """Coverages by sides by test rows by columns."""
    crps: dict[str, Floats] = field(default_factory=dict)
    """Each cell's score, in single precision to save memory."""


class Ledger:
    """Forecasts, failures and warnings, by model and case."""

    def __init__(
        self, cases: Cases, models: list[str], quantities: dict[str | None, Quantity]
    ) -> None:
        self.cases = cases
        self.models = models
        self.quantities = quantities
        self.failures: list[tuple[str, int, str, str]] = []
        self.warned: list[tuple[str, int, type[Warning], str]] = []
        self._texts: dict[str, str] = {}

    def _once(self, text: str) -> str:
        """One object for each distinct message, however many cases give it."""
        return self._texts.setdefault(text, text)

    def add(self, model: str, numbers: range, outcome: Outcome) -> None:
        """Take in one fit, which covered the cases ``numbers``."""
        rows = self.cases.rows(numbers)
        for name, quantity in self.quantities.items():
            point_stage = "predict" if name is None else measure_stage(name)
            for store, values, stage in (
                (quantity.points, outcome.points.get(name), point_stage),
                (quantity.bounds, outcome.bounds.get(name), "intervals" if name is None else None),
            ):
                if values is None:
                    continue
                if model not in store:
                    shape = (*values.shape[:-2], len(self.cases.keys), values.shape[-1])
                    store[model] = np.full(shape, np.nan)
                store[model][..., rows, :] = values
                if (stage or point_stage) not in outcome.errors and not np.isfinite(values).all():
                    self._note_gaps(model, numbers, stage or point_stage, quantity, store[model])
            if name in outcome.quantiles:
                self._score(model, rows, quantity, outcome.quantiles[name])
        for number in numbers:
            self.failures += [(model, number, s, self._once(e)) for s, e in outcome.errors.items()]
            self.warned += [(model, number, c, self._once(m)) for c, m in outcome.warned]

    def _score(self, model: str, rows: slice, quantity: Quantity, quantiles: Floats) -> None:
        if model not in quantity.crps:
            quantity.crps[model] = np.full(quantity.points[model].shape, np.nan, np.float32)
        observed = quantity.observed[self.cases.test_rows[rows]]
        loss = crps_of_quantiles(observed, quantiles, CRPS_LEVELS, quantity.log)
        with np.errstate(over="ignore"):
            quantity.crps[model][rows] = loss.values

    def _note_gaps(
        self, model: str, numbers: range, stage: str, quantity: Quantity, values: Floats
    ) -> None:
        """A forecast with no value for a cell that was observed has failed."""
        for number in numbers:
            rows = self.cases.cases[number].rows
            known = ~np.isnan(quantity.observed[self.cases.test_rows[rows]])
            if (known & ~np.isfinite(values[..., rows, :])).any():
                self.failures.append((model, number, stage, "The result is not finite."))

    def failure_table(self) -> pd.DataFrame:
        return self._table(self.failures, ["stage", "error"])

    def warning_table(self) -> pd.DataFrame:
        named = [(model, case, kind.__name__, text) for model, case, kind, text in self.warned]
        return self._table(named, ["category", "message"])

    def _table(self, records: list[tuple[str, int, str, str]], columns: list[str]) -> pd.DataFrame:
        records = sorted(records, key=lambda record: (self.models.index(record[0]), record[1]))
        table = self.cases.case_keys.iloc[[record[1] for record in records]].reset_index(drop=True)
        text = pd.DataFrame(records, columns=["model", "case", *columns], dtype=str)
        # Objects, so that each message keeps its source for the command line to word.
        text[columns[-1]] = pd.Series([record[-1] for record in records], dtype=object)
        return pd.concat([text[["model"]], table, text[columns]], axis=1)

    def announce(self) -> None:
        """Warn once for each model's failures, and once for each category of its warnings."""
        for model in self.models:
            failed = [(case, text) for name, case, _, text in self.failures if name == model]
            if failed:
                give(self._digest(FitWarning, model, "failed", failed, "failures"))
            warned = [record[1:] for record in self.warned if record[0] == model]
            for category in dict.fromkeys(kind for _, kind, _ in warned):
                notes = [(case, text) for case, kind, text in warned if kind is category]
                give(self._digest(category, model, "warned", notes, "warnings"))
        rates = self.quantities[None]
        if rates.log and (low := [model for model in self.models if self._reaches_zero(model)]):
            warn(
                f"Some forecasts or prediction limits of {first_few(map(repr, low))} are zero or "
                "negative, so they score infinity in logs.",
                Remedy("Pass {} to score the rates themselves.", command_line="", log=False),
                category=FitWarning,
            )

    def _reaches_zero(self, model: str) -> bool:
        rates = self.quantities[None]
        counted = (rates.observed > 0)[self.cases.test_rows]
        stores = (rates.points, rates.bounds)
        return any((counted & (store[model] <= 0)).any() for store in stores if model in store)

    def _digest(
        self,
        category: type[Warning],
        model: str,
        verb: str,
        notes: list[tuple[int, str]],
        table: str,
    ) -> Warning:
        first_case, keys = {text: case for case, text in reversed(notes)}, self.cases.case_keys
        digest = (category if issubclass(category, Explained) else FitWarning)(
            f"The model {model!r} {verb} in {len({case for case, _ in notes})} of {len(keys)} "
            "cases.",
            Remedy(f"The result's `{table}` lists them all.", command_line=""),
        )
        for text in list(dict.fromkeys(text for _, text in notes))[:_MESSAGES_SHOWN]:
            *group, origin = (keys[column].iloc[first_case[text]] for column in keys)
            place = f"{show(tuple(group))}, " if group else ""
            digest.examples.append((f"{place}origin {origin}", text))
        digest.args = (PYTHON.message(digest),)
        with suppress(TypeError):  # Another library's category may need more than a message.
            return digest if isinstance(digest, category) else category(str(digest))
        return digest
