"""Vectors, lag polynomials and small linear systems."""

from skdemog._numerics.arrays import Floats
from skdemog._numerics.compiler import entry, inner, short_loops
from skdemog._numerics.timeseries.kernel import MAX_VARIANCE


@inner
def dot(short: Floats, other: Floats) -> float:
    total = 0.0
    for i in range(len(short)):
        total += short[i] * other[i]
    return total


@inner
def add_scaled(target: Floats, source: Floats, factor: float) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@inner
def assign(target: Floats, source: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inner
def fill(target: Floats, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@inner
def multiply(polynomial: Floats, source: Floats, target: Floats) -> None:
    """Apply the polynomial to a series that is zero before its start."""
    assign(target, source)
    for j in range(len(polynomial)):
        add_scaled(target[j + 1 :], source, polynomial[j])


@inner
def divide(polynomial: Floats, series: Floats) -> None:
    """Apply the polynomial's inverse in place."""
    short_loops()
    order = len(polynomial)
    if order > 3:
        for t in range(len(series)):
            for j in range(min(order, t)):
                series[t] -= polynomial[j] * series[t - 1 - j]
    elif order > 0:  # The usual orders keep their past in registers.
        first = polynomial[0]
        second = polynomial[1] if order > 1 else 0.0
        third = polynomial[2] if order > 2 else 0.0
        lag1 = lag2 = lag3 = 0.0
        for t in range(len(series)):
            lag1, lag2, lag3 = series[t] - third * lag3 - second * lag2 - first * lag1, lag1, lag2
            series[t] = lag1


@entry
def impulse_response(numerator: Floats, denominator: Floats, weights: Floats) -> None:
    """The leading weights of a ratio of polynomials, from lag 0."""
    short_loops()
    fill(weights, 0.0)
    weights[0] = 1.0
    assign(weights[1 : len(numerator) + 1], numerator)
    divide(denominator, weights)


@inner
def _reflect(polynomial: Floats, order: int, reflection: float, factor: float) -> None:
    """One step of Levinson's recursion, up or down, on the first ``order`` coefficients."""
    short_loops()
    for j in range((order + 1) // 2):
        low, high = polynomial[j], polynomial[order - 1 - j]
        low, high = (low + reflection * high) * factor, (high + reflection * low) * factor
        polynomial[j], polynomial[order - 1 - j] = low, high


@inner
def step_up(polynomial: Floats, radius: float) -> None:
    """Turn reflection coefficients into a polynomial whose inverse roots lie within ``radius``."""
    short_loops()
    for k in range(len(polynomial)):
        _reflect(polynomial, k, polynomial[k], 1.0)
    power = 1.0
    for k in range(len(polynomial)):
        power *= radius
        polynomial[k] *= power


@inner
def step_down(polynomial: Floats) -> None:
    """Turn a polynomial into its reflection coefficients (partial autocorrelations, negated)."""
    short_loops()
    for k in range(len(polynomial) - 1, 0, -1):
        last = polynomial[k]
        _reflect(polynomial, k, 0.0 - last, 1.0 / (1.0 - last * last))


@inner
def to_reflections(polynomial: Floats, radius: float, reflections: Floats) -> bool:
    """Undo ``step_up``. False if an inverse root is ``radius`` or more in size."""
    short_loops()
    power, inside = 1.0, True
    for k in range(len(polynomial)):
        power *= radius
        reflections[k] = polynomial[k] / power
    step_down(reflections[: len(polynomial)])
    for k in range(len(polynomial)):
        inside &= abs(reflections[k]) < 1
    return inside


@inner
def autocovariance(ar: Floats, ma: Floats, result: Floats, scratch: Floats, pure: Floats) -> bool:
    """That of an ARMA process with unit shocks, from lag 0. False near a unit root."""
    short_loops()
    p, q = len(ar), len(ma)
    if not to_reflections(ar, 1.0, scratch):
        return False
    variance = 1.0
    for k in range(p):
        variance /= 1 - scratch[k] * scratch[k]
    if variance > MAX_VARIANCE:
        return False
    pure[0] = variance
    for k in range(len(result) + q - 1):  # The autoregression alone.
        value = 0.0
        for j in range(min(k, p)):
            value -= scratch[j] * pure[k - j]
        if k < p:
            value -= scratch[k] * variance
            variance *= 1 - scratch[k] * scratch[k]
            _reflect(scratch, k, scratch[k], 1.0)
        pure[k + 1] = value
    for lag in range(len(result)):
        result[lag] = pure[lag] * (1 + dot(ma, ma))
    for j in range(1, q + 1):
        weight = ma[j - 1] + dot(ma[j:], ma)
        for lag in range(len(result)):
            result[lag] += weight * (pure[lag + j] + pure[abs(lag - j)])
    return True


@inner
def eliminate(products: Floats, size: int) -> float:
    """Reduce cross-products to their last cell, the residual sum of squares.

    They are the lower half of a matrix, row after row. The pivots are left on its diagonal.
    """
    short_loops()
    least = 1e-14 * products[size * size - 1] + 1e-100
    for k in range(size - 1):  # A slight ridge, for a regressor that the others explain.
        products[k * size + k] += 1e-14 * products[k * size + k] + 1e-20
    for k in range(size - 1):
        inverse = 1.0 / products[k * size + k]
        for i in range(k + 1, size):
            factor = products[i * size + k] * inverse
            for j in range(k + 1, i + 1):
                products[i * size + j] -= factor * products[j * size + k]
    return products[size * size - 1] + least
