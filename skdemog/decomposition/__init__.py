"""Principal components of curves."""

from skdemog.decomposition._classical import FunctionalPCA
from skdemog.decomposition._rapca import RAPCA
from skdemog.decomposition._robust import RobustFunctionalPCA

__all__ = ["RAPCA", "FunctionalPCA", "RobustFunctionalPCA"]
