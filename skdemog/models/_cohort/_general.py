"""Any model of the family."""

from collections.abc import Iterable, Sequence
from typing import Any

from skdemog._data.options import check_flag
from skdemog.exceptions import InputError, Remedy
from skdemog.models._cohort._base import CohortModel
from skdemog.models._cohort._structure import Structure


class GeneralizedAPC(CohortModel):
    """The generalised age-period-cohort (APC) model, with the terms that you choose.

    This is the family of Villegas, Kaishev and Millossovich (2018). At age ``x`` in year ``t``, the
    log of the central death rate, or the logit of the probability of dying, is
    ``a[x] + b1[x] * k1[t] + b2[x] * k2[t] + ... + b0[x] * g[t - x]``. It is fitted to deaths by
    maximum likelihood, so it needs exposure. The identifying constraints follow from the terms.
    With the default terms it is the Lee-Carter model.

    A cohort term needs age groups of one width. A zero is an observation like any other, and a
    missing cell is left out. Where the likelihood has no maximum, a weak prior gives it one, and
    ``summary`` says so.

    Parameters
    ----------
    static : bool, default True
        Whether there is a static age term ``a``.
    period_terms : list, default ("estimated",)
        The age function of each period term: ``"estimated"``; ``"constant"``; ``"linear"``, the age
        less its mean; ``"quadratic"``, the square of that, less its mean; a function of the array
        of ages; a Series by age; or an array by ascending age.
    cohort_term : optional
        The age function of the cohort term, in the same forms. By default there is no such term.
    hunt_villegas : bool, default True
        If an age function is estimated, allow the cohort effects no trend that the other terms
        could nearly take over (Hunt and Villegas 2015). Without it the fit often fails to converge.
    link : {"log", "logit"}, default "log"
        With ``"log"``, deaths are Poisson counts. With ``"logit"`` they are binomial, out of the
        exposure plus half the deaths. The data and the forecasts are central death rates under
        either link.
    min_cohort_years : int, default 4
        Cohorts seen for fewer years get zero weight, with or without a cohort term, so that all
        models are fitted to the same cells. The default is StMoMo's ``clip=3``; 1 keeps them all.
    period_forecaster : sktime forecaster, default RandomWalk()
        The time series model of the period indexes. Their errors are correlated as their past
        changes were, so the default is a multivariate random walk with drift.
    cohort_forecaster : sktime forecaster, default AutoARIMA(order=(1, 1, 0), constant=True)
        The time series model of the cohort effects. It forecasts those of the cohorts that are too
        young to have been estimated.
    jump_off : {"fitted", "observed"}, default "fitted"
        Whether the forecast starts from the last year's fitted rates or its observed ones.
    n_bootstrap : int, default 0
        Fit this many times again to resampled deaths, and add the spread of those fits' forecasts
        to prediction intervals and sample paths. The point forecast does not change.
    random_state : int, Generator or RandomState, default 0
        The seed of the bootstrap.
    covariates : list of str, optional
        Columns of ``X`` on which the period indexes are regressed. Forecasts then need their
        future values.
    exclude_years : list of int, optional
        Years to treat as missing, such as those of a war or a pandemic.

    Attributes
    ----------
    age_effects_ : Series
        The static term ``a``, by age. It is zero if the model has no such term.
    period_loadings_, period_effects_ : DataFrame
        The ``b`` by age and the ``k`` by year, with a column for each period term.
    cohort_loadings_, cohort_effects_ : Series
        ``b0`` by age, and ``g`` by year of birth for the cohorts that have weight. With no cohort
        term, the first is zero and the second is empty.
    deviance_, log_likelihood_, aic_, bic_ : float
        Measures of fit. Compare them only between fits with the same link and the same cells.
    n_parameters_, n_cells_ : int
        The number of parameters less the constraints, and the number of cells that have weight.
    deviance_residuals_ : DataFrame
        The residuals by year and age, which are NaN in cells with no weight. Their squares sum to
        the deviance.
    converged_ : bool
        Whether the fit converged. If it did not, there is also a warning.
    n_failed_refits_ : int
        The bootstrap refits that did not converge. They are left out, with a warning.
    period_forecaster_, cohort_forecaster_ : fitted forecaster, or None
        The fitted models of the period indexes and of the cohort effects.
    forecasters_ : DataFrame
        After a fit to several populations, this holds the model of each, and those models have the
        attributes above.

    See Also
    --------
    CairnsBlakeDowd : The presets M5, M6 and M7.
    AgePeriodCohort : The preset with additive age, period and cohort effects.
    RenshawHaberman : The preset that adds a cohort effect to Lee-Carter.
    Plat : The preset with a static age term and two or three period indexes.

    References
    ----------
    Villegas, A. M., Kaishev, V. K. and Millossovich, P. (2018). StMoMo: an R package for stochastic
    mortality modeling. *Journal of Statistical Software*, 84(3), 1-38.

    Hunt, A. and Villegas, A. M. (2015). Robustness and convergence in the Lee-Carter model with
    cohort effects. *Insurance: Mathematics and Economics*, 64, 186-202.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import GeneralizedAPC
    >>> rates, exposure = (frame.loc[:, 55:89] for frame in load_denmark_mortality(sex="male"))
    >>> m8 = GeneralizedAPC(
    ...     static=False, period_terms=["constant", "linear"], cohort_term=lambda ages: 89 - ages
    ... ).fit(rates, exposure)
    >>> round(m8.deviance_, 1), m8.n_parameters_
    (1269.9, 144)
    """

    def __init__(
        self,
        *,
        static: bool = True,
        period_terms: Sequence[Any] = ("estimated",),
        cohort_term: Any = None,
        hunt_villegas: bool = True,
        link: str = "log",
        min_cohort_years: int = 4,
        period_forecaster: Any = None,
        cohort_forecaster: Any = None,
        jump_off: str = "fitted",
        n_bootstrap: int = 0,
        random_state: Any = 0,
        covariates: Sequence[Any] | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.static = static
        self.period_terms = period_terms
        self.cohort_term = cohort_term
        self.hunt_villegas = hunt_villegas
        self.link = link
        self.min_cohort_years = min_cohort_years
        self.period_forecaster = period_forecaster
        self.cohort_forecaster = cohort_forecaster
        self.jump_off = jump_off
        self.n_bootstrap = n_bootstrap
        self.random_state = random_state
        self.covariates = covariates
        super().__init__(exclude_years=exclude_years)

    def _structure(self) -> Structure:
        check_flag("static", self.static)
        check_flag("hunt_villegas", self.hunt_villegas)
        terms = [self.period_terms] if isinstance(self.period_terms, str) else self.period_terms
        if not isinstance(terms, list | tuple):
            raise InputError(
                f"must be a list, with an age function for each term; got {terms!r}.",
                Remedy("For example, pass {}.", period_terms=["constant", "linear"]),
                subject="period_terms",
            )
        if not terms and not self.static:
            raise InputError(
                "must not be empty if there is no static term.", subject="period_terms"
            )
        return Structure(bool(self.static), terms, self.cohort_term, bool(self.hunt_villegas))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"period_terms": ["constant"], "link": "logit"}]
