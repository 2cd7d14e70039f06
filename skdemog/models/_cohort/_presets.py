"""The family's named models."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from skdemog._data.options import check_choice, check_count, check_flag
from skdemog.exceptions import InputError
from skdemog.models._cohort._base import CohortModel
from skdemog.models._cohort._structure import Structure


class CairnsBlakeDowd(CohortModel):
    """The Cairns-Blake-Dowd model of mortality at older ages, and its extensions M6 and M7.

    In the model of Cairns, Blake and Dowd (2006), known as M5, the logit of the probability of
    dying is a straight line in age, ``k1[t] + k2[t] * (x - mean age)``. Cairns et al. (2009) add a
    cohort effect in M6, and a quadratic in age as well in M7. The models suit ages from about 55,
    and need exposure.

    Parameters
    ----------
    cohort : bool, default False
        Add a cohort effect, which gives M6. It is constrained to have mean zero and no linear
        trend.
    quadratic : bool, default False
        Add a third index, for the square of age. With ``cohort`` this is M7, whose cohort effect
        has no quadratic trend either.
    link : {"log", "logit"}, default "logit"
        As for ``GeneralizedAPC``, which also describes the fitted attributes.
    cohort_forecaster : sktime forecaster, default AutoARIMA(order=(2, 0, 0), constant=True)
        As for ``GeneralizedAPC``.
    min_cohort_years, period_forecaster, jump_off, n_bootstrap, random_state
        As for ``GeneralizedAPC``.
    covariates, exclude_years
        As for ``GeneralizedAPC``.

    See Also
    --------
    Plat : Adds a static age term, and so suits younger ages too.
    GeneralizedAPC : The whole family, with the terms that you choose.

    References
    ----------
    Cairns, A. J. G., Blake, D. and Dowd, K. (2006). A two-factor model for stochastic mortality
    with parameter uncertainty: theory and calibration. *Journal of Risk and Insurance*, 73(4),
    687-718.

    Cairns, A. J. G., Blake, D., Dowd, K., Coughlan, G. D., Epstein, D., Ong, A. and Balevich, I.
    (2009). A quantitative comparison of stochastic mortality models using data from England and
    Wales and the United States. *North American Actuarial Journal*, 13(1), 1-35.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import CairnsBlakeDowd
    >>> rates, exposure = (frame.loc[:, 55:89] for frame in load_denmark_mortality(sex="male"))
    >>> model = CairnsBlakeDowd(cohort=True, quadratic=True).fit(rates, exposure)
    >>> round(model.deviance_, 1), model.n_parameters_
    (1182.6, 181)
    """

    _cohort_order = (2, 0, 0)

    def __init__(
        self,
        *,
        cohort: bool = False,
        quadratic: bool = False,
        link: str = "logit",
        min_cohort_years: int = 4,
        period_forecaster: Any = None,
        cohort_forecaster: Any = None,
        jump_off: str = "fitted",
        n_bootstrap: int = 0,
        random_state: Any = 0,
        covariates: Sequence[Any] | None = None,
        exclude_years: Iterable[int] | None = None,
    ) -> None:
        self.cohort = cohort
        self.quadratic = quadratic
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
        check_flag("cohort", self.cohort)
        check_flag("quadratic", self.quadratic)
        terms = ["constant", "linear"] + (["quadratic"] if self.quadratic else [])
        return Structure(False, terms, "constant" if self.cohort else None)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"cohort": True, "quadratic": True}]


class AgePeriodCohort(CohortModel):
    """The age-period-cohort model, with additive effects of age, year and year of birth.

    The log of the central death rate at age ``x`` in year ``t`` is ``a[x] + k[t] + g[t - x]``. This
    is the model M3 of Cairns et al. (2009), and it needs exposure. The period effects have mean
    zero, and the cohort effects have mean zero and no linear trend. With the default time series
    models, the forecast does not depend on those constraints.

    Parameters
    ----------
    link : {"log", "logit"}, default "log"
        As for ``GeneralizedAPC``, which also describes the fitted attributes.
    cohort_forecaster : sktime forecaster, default AutoARIMA(order=(1, 1, 0), constant=True)
        As for ``GeneralizedAPC``.
    min_cohort_years, period_forecaster, jump_off, n_bootstrap, random_state
        As for ``GeneralizedAPC``.
    covariates, exclude_years
        As for ``GeneralizedAPC``.

    See Also
    --------
    RenshawHaberman : Lets mortality improvement differ by age.
    GeneralizedAPC : The whole family, with the terms that you choose.

    References
    ----------
    Cairns, A. J. G., Blake, D., Dowd, K., Coughlan, G. D., Epstein, D., Ong, A. and Balevich, I.
    (2009). A quantitative comparison of stochastic mortality models using data from England and
    Wales and the United States. *North American Actuarial Journal*, 13(1), 1-35.

    Villegas, A. M., Kaishev, V. K. and Millossovich, P. (2018). StMoMo: an R package for stochastic
    mortality modeling. *Journal of Statistical Software*, 84(3), 1-38.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import AgePeriodCohort
    >>> rates, exposure = (frame.loc[:, 55:89] for frame in load_denmark_mortality(sex="male"))
    >>> model = AgePeriodCohort().fit(rates, exposure)
    >>> round(model.deviance_, 1), model.n_parameters_
    (1575.8, 138)
    """

    def __init__(
        self,
        *,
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
        return Structure(True, ["constant"], "constant")

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"link": "logit"}]


class RenshawHaberman(CohortModel):
    """The Renshaw-Haberman model, which adds a cohort effect to Lee-Carter.

    The log of the central death rate at age ``x`` in year ``t`` is
    ``a[x] + b[x] * k[t] + g[t - x]`` (Renshaw and Haberman 2006). The ``b`` sum to one, and the
    ``k`` and the ``g`` have mean zero. The model needs exposure.

    Parameters
    ----------
    cohort_term : {"constant", "estimated"}, default "constant"
        ``"estimated"`` multiplies ``g`` by an age function that sums to one, as the paper does. The
        default is the more stable form of Haberman and Renshaw (2011).
    hunt_villegas : bool, default True
        Allow ``g`` no linear trend (Hunt and Villegas 2015). Without it, trends in ``k`` and ``g``
        can grow and cancel without end: the fit then warns, and its forecast is worthless.
    link : {"log", "logit"}, default "log"
        As for ``GeneralizedAPC``, which also describes the fitted attributes.
    cohort_forecaster : sktime forecaster, default AutoARIMA(order=(1, 1, 0), constant=True)
        As for ``GeneralizedAPC``.
    min_cohort_years, period_forecaster, jump_off, n_bootstrap, random_state
        As for ``GeneralizedAPC``.
    covariates, exclude_years
        As for ``GeneralizedAPC``.

    See Also
    --------
    PoissonLeeCarter : The same model with no cohort effect.
    AgePeriodCohort : The special case in which ``b`` is constant.
    GeneralizedAPC : The whole family, with the terms that you choose.

    References
    ----------
    Renshaw, A. E. and Haberman, S. (2006). A cohort-based extension to the Lee-Carter model for
    mortality reduction factors. *Insurance: Mathematics and Economics*, 38(3), 556-570.

    Haberman, S. and Renshaw, A. (2011). A comparative study of parametric mortality projection
    models. *Insurance: Mathematics and Economics*, 48(1), 35-55.

    Hunt, A. and Villegas, A. M. (2015). Robustness and convergence in the Lee-Carter model with
    cohort effects. *Insurance: Mathematics and Economics*, 64, 186-202.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import RenshawHaberman
    >>> rates, exposure = (frame.loc[:, 55:89] for frame in load_denmark_mortality(sex="male"))
    >>> model = RenshawHaberman().fit(rates, exposure)
    >>> round(model.deviance_, 1), model.n_parameters_
    (1220.8, 172)
    """

    def __init__(
        self,
        *,
        cohort_term: str = "constant",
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
        check_choice("cohort_term", self.cohort_term, ("constant", "estimated"))
        check_flag("hunt_villegas", self.hunt_villegas)
        return Structure(True, ["estimated"], self.cohort_term, bool(self.hunt_villegas))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"cohort_term": "estimated"}]


class Plat(CohortModel):
    """Plat's model, which gives the Cairns-Blake-Dowd model a static age term.

    The log of the central death rate at age ``x`` in year ``t`` is
    ``a[x] + k1[t] + k2[t] * (mean age - x) + g[t - x]`` (Plat 2009). The ``k`` have mean zero, and
    ``g`` has mean zero and no linear or quadratic trend. The model needs exposure.

    Parameters
    ----------
    n_factors : {2, 3}, default 2
        The number of period indexes. The third adds ``k3[t] * max(mean age - x, 0)``, for data that
        include younger ages.
    link : {"log", "logit"}, default "log"
        As for ``GeneralizedAPC``, which also describes the fitted attributes.
    cohort_forecaster : sktime forecaster, default AutoARIMA(order=(2, 0, 0), constant=True)
        As for ``GeneralizedAPC``.
    min_cohort_years, period_forecaster, jump_off, n_bootstrap, random_state
        As for ``GeneralizedAPC``.
    covariates, exclude_years
        As for ``GeneralizedAPC``.

    See Also
    --------
    CairnsBlakeDowd : Has no static age term.
    GeneralizedAPC : The whole family, with the terms that you choose.

    References
    ----------
    Plat, R. (2009). On stochastic mortality modeling. *Insurance: Mathematics and Economics*,
    45(3), 393-404.

    Examples
    --------
    >>> from skdemog.datasets import load_denmark_mortality
    >>> from skdemog.models import Plat
    >>> rates, exposure = (frame.loc[:, 55:89] for frame in load_denmark_mortality(sex="male"))
    >>> model = Plat().fit(rates, exposure)
    >>> round(model.deviance_, 1), model.n_parameters_
    (1194.6, 175)
    """

    _cohort_order = (2, 0, 0)

    def __init__(
        self,
        *,
        n_factors: int = 2,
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
        self.n_factors = n_factors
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
        if check_count("n_factors", self.n_factors) not in (2, 3):
            raise InputError(f"must be 2 or 3; got {self.n_factors}.", subject="n_factors")
        terms = ["constant", lambda x: x.mean() - x, lambda x: np.maximum(x.mean() - x, 0)]
        return Structure(True, terms[: self.n_factors], "constant")

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's conformance checks."""
        return [{}, {"n_factors": 3}]
