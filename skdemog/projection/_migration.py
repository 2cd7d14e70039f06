"""The model of net migration."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skdemog._base.fit import JointFit
from skdemog._base.horizon import Horizon
from skdemog._base.model import Model
from skdemog._base.requirements import Requirements
from skdemog._base.summary import Facts
from skdemog._data.options import check_number
from skdemog._data.panel import Panel
from skdemog._data.years import read_time
from skdemog._messages.raising import warn
from skdemog._messages.text import first_few, show, year_ranges
from skdemog._numerics.arrays import Floats, Ints
from skdemog._numerics.projection.joining import joint_root
from skdemog._numerics.projection.migration import MigrationModel, Past, Spread
from skdemog._uncertainty.coupling import Common
from skdemog._uncertainty.forecast import Forecast, NormalForecast
from skdemog._uncertainty.terms import Draws, FactorTerm
from skdemog.exceptions import InputError, PlausibilityWarning, Remedy
from skdemog.projection._people import place_codes, place_labels
from skdemog.projection._steps import in_steps

# Older years say nothing about today's migration.
_LATEST_ROWS = 60


class MigrationForecaster(Model):
    """Forecast net migration by sex and age, with an uncertain long-run level.

    As in Hyndman and Booth (2008), the model forecasts numbers of net migrants for a stochastic
    projection, but its form is our own. A place's total is a long-run level, which itself drifts,
    plus transitory swings that decay within some years. Neither is observed, so both are uncertain,
    and the error in the level adds up over a projection. The total is spread by the age pattern of
    past migration. What is left at each age, such as young people leaving while families arrive, is
    forecast too, and slowly decays. The sexes share one total, and the totals of several places are
    correlated as they were in the past. The manual's page on the method of population projection
    has the details.

    Fit it to the result of ``net_migration``. Give the population as the second argument if you
    can. The model then knows what is usual for a place of that size, and does not assume that a
    quiet past will last.

    Parameters
    ----------
    totals : float, dict or Series, optional
        Net migrants in each year, of both sexes, in place of the forecast total: one number for
        every year, or a value for each year, or for each ``(region, year)``. One number goes to
        each of several places, with a warning. Every path then has these totals, and only its age
        pattern is uncertain.
    exclude_years : list of int, optional
        Years to treat as missing, such as those of a war or a pandemic.

    Attributes
    ----------
    age_pattern_ : DataFrame
        The share of a change in a place's total that falls to each sex and age.
    long_run_total_ : Series
        Each place's expected net migrants a year, 30 years ahead.

    See Also
    --------
    net_migration : Estimates the past net migration that this model is fitted to.
    PopulationForecaster : Uses this model by default.

    Notes
    -----
    The errors are normal, whatever ``innovations`` is, and ``observation_noise`` changes nothing.
    After five-year totals in five-year groups, ``predict(20)`` gives four such totals.

    References
    ----------
    Hyndman, R. J. and Booth, H. (2008). Stochastic population forecasts using functional data
    models for mortality, fertility and migration. *International Journal of Forecasting*, 24(3),
    323-342.

    Examples
    --------
    >>> from skdemog.datasets import load_norway
    >>> from skdemog.projection import MigrationForecaster, net_migration
    >>> norway = load_norway()
    >>> people = norway.population.query("year <= 2023")
    >>> migrants = net_migration(people, norway.mortality, norway.fertility)
    >>> model = MigrationForecaster(totals=20_000).fit(migrants, people)
    >>> model.predict(2).sum(axis=1).groupby("year").sum().round().to_dict()
    {2023: 20000.0, 2024: 20000.0}
    """

    _takes_panel = True

    def __init__(self, *, totals: Any = None, exclude_years: Iterable[int] | None = None) -> None:
        self.totals = totals
        super().__init__(exclude_years=exclude_years)

    def _requirements(self) -> Requirements:
        return replace(super()._requirements(), rates=False)

    def _check_options(self) -> None:
        _read_totals(self.totals)

    def _estimate(self, data: Panel) -> JointFit:
        _review_span(data)
        self._step = _span(data)
        return _MigrationFit(data, _read_totals(self.totals))

    def _resolve(self, fh: Any, X: Any, ahead_only: bool = False) -> list[Horizon]:
        """A row holds the migrants of a whole step, so rows must not overlap."""
        horizons = super()._resolve(fh, X, ahead_only)
        if self._step == 1:
            return horizons
        last = max(int(surface.years[-1]) for surface in self._fitted.given.surfaces)
        return in_steps(horizons, last, self._step)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance tests."""
        return [{}, {"totals": 100}]


def _read_totals(totals: Any) -> float | pd.Series | None:
    if totals is None or isinstance(totals, Real):
        return None if totals is None else check_number("totals", totals)
    series = pd.Series(totals) if isinstance(totals, Mapping) and totals else totals
    if (
        not isinstance(series, pd.Series)
        or series.dtype.kind not in "fiu"
        or not (np.isfinite(series).all() and series.index.is_unique)
    ):
        raise InputError(
            "must be a number, or a dict or Series with one finite number for each year, such as "
            f"{{2030: 20000, 2031: 18000}}; got {totals!r}.",
            subject="totals",
        )
    return series


class _MigrationFit(JointFit):
    def __init__(self, data: Panel, totals: float | pd.Series | None) -> None:
        self._totals, codes = totals, place_codes(data.groups)
        self._members = [np.flatnonzero(codes == place) for place in range(codes.max() + 1)]
        self._places: list[tuple[Any, ...]] = [()]
        if data.groups is not None:
            labels = place_labels(data.groups).to_numpy()
            self._places = [tuple(labels[members[0]]) for members in self._members]
        if isinstance(totals, int | float) and totals and len(self._places) > 1:
            warn(
                f"The total of {totals:,.0f} net migrants a year goes to each of the "
                f"{len(self._places)} places, so {totals * len(self._places):,.0f} in all.",
                Remedy(
                    "To give each its own, pass totals as a dict or Series by (region, year).",
                    command_line="To give each its own, project the places one by one.",
                ),
            )
        self._models = [MigrationModel(_past(data, members)) for members in self._members]
        patterns = self._by_group([model.pattern for model in self._models])
        self.age_pattern_ = pd.DataFrame(patterns, data.groups, data.ages.labels)
        self.update(data)

    def update(self, data: Panel) -> None:
        self._data = data
        for model, members in zip(self._models, self._members, strict=True):
            model.update(_past(data, members))
        far = data.surfaces[0].years[-1:] + 30
        self.long_run_total_ = pd.Series(
            [model.forecast(far).totals[0] / model.past.span for model in self._models],
            [place[0] if len(place) == 1 else place or "total" for place in self._places],
            name="long_run_total",
        )

    def _by_group(self, cells: Sequence[Floats]) -> list[Floats]:
        """From an array for each place, whose last axis is its cells, to one for each group."""
        found: dict[int, Floats] = {}
        for values, members in zip(cells, self._members, strict=True):
            found |= dict(zip(members, np.split(values, len(members), axis=-1), strict=True))
        return [found[group] for group in sorted(found)]

    def fitted_rates(self) -> Sequence[Floats]:
        fitted = self._by_group([model.fitted() for model in self._models])
        earlier = slice(None, -_LATEST_ROWS)
        pairs = zip(self._data.surfaces, fitted, strict=True)
        return [np.vstack([surface.values[earlier], rows]) for surface, rows in pairs]

    def forecast(self, horizon: Horizon) -> Sequence[Forecast]:
        past = np.array([model.departures for model in self._models])
        root = joint_root(past, self._models[0].past.years, np.arange(len(past)), 0)
        shape = len(horizon.years), len(root)
        shocks = Common(lambda draws: draws.rng.standard_normal((draws.n_paths, *shape)) @ root)
        means, loadings = [], []
        scores: dict[int, _Scores] = {}
        for place, model in enumerate(self._models):
            totals, rest, errors = model.forecast(horizon.years)
            if self._totals is not None:
                totals = self._given_totals(self._totals, place, horizon.years)
                errors[0] = errors[0]._replace(root=0 * errors[0].root)
            means.append(np.outer(totals, model.pattern) + rest)
            loadings.append(np.vstack([error.loadings for error in errors]))
            scores |= dict.fromkeys(self._members[place], _Scores(errors, shocks, place))
        pairs = zip(self._by_group(means), self._by_group(loadings), strict=True)
        return [
            NormalForecast(mean, [FactorTerm(scores[group], own)], to_rates=np.asarray)
            for group, (mean, own) in enumerate(pairs)
        ]

    def _given_totals(self, totals: float | pd.Series, place: int, starts: Ints) -> Floats:
        span, label = self._models[place].past.span, self._places[place]
        if not isinstance(totals, pd.Series):
            return np.full(len(starts), totals * span)
        if totals.index.nlevels - 1 != len(label) and (
            totals.index.nlevels > 1 or len(self._places) > 1
        ):
            raise InputError(
                f"must be for both sexes together, by year and by each place of the data "
                f"({first_few(self._places) or 'there is one'}); got {first_few(totals.index)}.",
                subject="totals",
            )
        if totals.index.nlevels > 1:
            totals = totals[np.array([key[:-1] == label for key in totals.index])]
        years = starts[:, None] + np.arange(span)
        found = totals.set_axis(read_time(totals.index.get_level_values(-1)).points)
        values = found.reindex(years.ravel()).to_numpy(float)
        if np.isnan(values).any():
            raise InputError(
                f"must have a value for every year of the forecast, but has none for "
                f"{show((*label, year_ranges(years.ravel()[np.isnan(values)].tolist())))}.",
                Remedy("Add those years, or forecast fewer."),
                subject="totals",
            )
        return np.asarray(values.reshape(years.shape).sum(axis=1))

    def describe(self) -> Facts:
        lines = []
        for place, model, far in zip(self._places, self._models, self.long_run_total_, strict=True):
            last = model.past.totals[-1] / model.past.span
            name = f"{show(place)}: " if place else ""
            lines.append(f"{name}{last:,.0f} at the last, and {far:,.0f} expected in 30 years")
        facts: Facts = {"Net migrants a year": lines}
        return facts if self._totals is None else facts | {"Future totals": "as given"}


def _span(data: Panel) -> int:
    """The years whose migrants a row holds: the age groups' width, if the rows leave room."""
    time, width = data.surfaces[0].time, data.ages.widths[-1]
    return int(width) if width % 1 == 0 and (len(time.points) == 1 or time.step % width == 0) else 1


def _review_span(data: Panel) -> None:
    time, width = data.surfaces[0].time, data.ages.widths[-1]
    if data.ages.is_age and len(time.points) > 1 and _span(data) == 1 and max(time.step, width) > 1:
        warn(
            f"The age groups are {width:g} wide and the rows {time.step} apart, so each row is "
            "read as the migrants of one year. If it holds those of several, the yearly totals "
            "are that many times too large.",
            Remedy("Give five-year totals in five-year age groups, with a row every fifth year."),
            category=PlausibilityWarning,
        )


def _past(data: Panel, members: Ints) -> Past:
    surfaces = [data.surfaces[group].take(slice(-_LATEST_ROWS, None)) for group in members]
    migrants, people = [], []
    for surface in surfaces:
        values = surface.values
        if surface.exposure is not None:
            values = np.where(surface.exposure > 0, values, 0)
            people.append(surface.exposure)
        migrants.append(surface.filled(values))
    time, ages = surfaces[0].time, data.ages
    return Past(
        time.points,
        _span(data),
        np.stack(migrants, axis=1),
        np.stack(people, axis=1) if people else None,
        ages.centres,
        ages.widths,
    )


@dataclass(eq=False)
class _Scores:
    """The multiples of one place's loadings, which its sexes share."""

    spreads: list[Spread]
    shocks: Common
    """Those of the totals: paths by horizons by places."""
    place: int

    def __post_init__(self) -> None:
        self._drawn = Common(self._draw)

    @property
    def variance(self) -> Floats:
        counts = [len(spread.loadings) for spread in self.spreads]
        each = np.array([(spread.root**2).sum(axis=1) for spread in self.spreads])
        return np.repeat(each.T, counts, axis=1)

    def errors(self, draws: Draws) -> Floats:
        return self._drawn.draw(draws)

    def _draw(self, draws: Draws) -> Floats:
        total, *others = self.spreads
        errors = [total.root @ self.shocks.draw(draws)[..., self.place, None]]
        for root, loadings in others:
            errors.append(
                root @ draws.rng.standard_normal((draws.n_paths, len(root), len(loadings)))
            )
        return np.concatenate(errors, axis=-1)
