"""Forecasting models for age-specific rates."""

from skdemog.models._bell_monsell import BellMonsell
from skdemog.models._coherent._common_factor import CommonFactor
from skdemog.models._coherent._li_lee import LiLee
from skdemog.models._coherent._product_ratio import ProductRatio
from skdemog.models._cohort._general import GeneralizedAPC
from skdemog.models._cohort._presets import AgePeriodCohort, CairnsBlakeDowd, Plat, RenshawHaberman
from skdemog.models._ensemble._calibrated import CalibratedForecaster
from skdemog.models._ensemble._combined import CombinedForecaster
from skdemog.models._functional._forecaster import FunctionalForecaster
from skdemog.models._functional._hyndman_ullah import HyndmanUllah
from skdemog.models._functional._hyndman_ullah_cv import HyndmanUllahCV
from skdemog.models._global._forecaster import GlobalForecaster
from skdemog.models._lee_carter._least_squares import LeeCarter
from skdemog.models._lee_carter._poisson import PoissonLeeCarter
from skdemog.models._lee_carter._presets import BoothMaindonaldSmith, LeeMiller
from skdemog.models._parametric._forecaster import CurveForecaster
from skdemog.models._random_walk import RandomWalkByAge
from skdemog.models._state_space._forecaster import AutoForecaster

__all__ = [
    "AgePeriodCohort",
    "AutoForecaster",
    "BellMonsell",
    "BoothMaindonaldSmith",
    "CairnsBlakeDowd",
    "CalibratedForecaster",
    "CombinedForecaster",
    "CommonFactor",
    "CurveForecaster",
    "FunctionalForecaster",
    "GeneralizedAPC",
    "GlobalForecaster",
    "HyndmanUllah",
    "HyndmanUllahCV",
    "LeeCarter",
    "LeeMiller",
    "LiLee",
    "Plat",
    "PoissonLeeCarter",
    "ProductRatio",
    "RandomWalkByAge",
    "RenshawHaberman",
]
