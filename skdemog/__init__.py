"""Forecasts of age-specific mortality and fertility, for scikit-learn and sktime.

Import from the topic modules: ``skdemog.models``, ``skdemog.measures``, ``skdemog.io`` and so on.
This module imports none of them, so that the command line starts quickly.
"""

__version__ = "0.2.0"
