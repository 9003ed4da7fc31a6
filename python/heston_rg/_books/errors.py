"""The errors of differences between scenarios, and of sums over trades.

An error has two parts. Noise is a sampling half-width. Each trade has random numbers of its own, so
noises add as squares. The rest is a bound on a bias, and those simply add.
"""

import math

import numpy as np

from .._support.arrays import Array
from .cells import ErrorParts, Measured

VALUE, LOW, HIGH, STDERR, BIAS = range(5)  # The columns of an estimate's numbers.


def noise_and_bias(numbers: Array) -> tuple[Array, Array]:
    value = numbers[..., VALUE]
    half = np.maximum(numbers[..., HIGH] - value, value - numbers[..., LOW])
    bias = np.where(numbers[..., STDERR] > 0, np.nan_to_num(numbers[..., BIAS]), half)
    return np.maximum(half - bias, 0), bias


def error_of_change(base: Measured, other: Measured) -> Array:
    """A row of noise and bias for each entry of `other` less `base`."""
    # Without more knowledge, the two may err in opposite directions.
    errors = np.add(noise_and_bias(base.numbers), noise_and_bias(other.numbers)).T
    for entry, (first, second) in enumerate(zip(base.parts, other.parts, strict=False)):
        paired = _paired(first, second)
        if sum(paired) < errors[entry].sum():
            errors[entry] = paired
    return errors


def _paired(first: ErrorParts, second: ErrorParts) -> tuple[float, float]:
    if len(first.deviations) != len(second.deviations):
        return math.inf, math.inf
    seen = math.dist(first.deviations, second.deviations)
    if first.layout == second.layout:
        shifts = [a - b for a, b in zip(first.shifts, second.shifts, strict=True)]
    else:
        shifts = first.shifts + second.shifts
    bias = sum(map(abs, shifts)) + first.rest + second.rest
    return math.hypot(seen, first.apart + second.apart, max(first.unseen, second.unseen)), bias
