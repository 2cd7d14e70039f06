"""Learn the numbers that the default model starts from."""

from benchmarks.priors._learning import without_hindsight

__all__ = ["without_hindsight"]
