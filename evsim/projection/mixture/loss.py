"""The weighted squared error of a logistic mixture at some points, and its gradient.

    l(z) = sum_j own_j z_j + sum_k (sum_j (B_jk z_j)^(1/alpha))^alpha

is a stable tail dependence function if each variable's loadings (B_j1, ..., B_jK, own_j) sum to 1.
They are the squares of a unit vector x_j / |x_j|, so every x is feasible and a loading can reach 0.
At alpha = 0 the inner norm is a maximum, and the columns of B are atoms.
"""

from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.compiled import helper
from evsim.simplex.elementary import exp, log
from evsim.simplex.lanes import aligned

#: The least alpha above 0. Below it, the floor of the powers would show in l.
LEAST_ALPHA = 0.02
#: Of the logarithm of a power. The product of two stays clear of the slow subnormal numbers.
_FLOOR = -340.0


class Problem(NamedTuple):
    """Points z with largest coordinate 1, by their positive coordinates, and what l should be."""

    ends: np.ndarray  # point g has the entries ends[g], ..., ends[g + 1] - 1
    columns: np.ndarray
    z: Array
    log_z: Array
    target: Array
    weight: Array
    #: For atoms, what the sums of their r-th largest loadings should be. Both may be empty.
    rates: Array
    rate_weights: Array
    #: If so, the last entry of x decides alpha. Otherwise the components are atoms.
    is_smooth: bool
    #: What the loss gains for each unit of alpha, and loses for rows of x / |x| that differ.
    smoothing: float
    pooling: float


class Scratch(NamedTuple):
    """Arrays for one evaluation."""

    loadings: Array  # (p, K)
    logs: Array  # of the loadings over the largest of their component
    powers: Array
    slope: Array  # the derivative by the loadings, and at alpha > 0 by their logarithms
    own: Array  # (p,)
    own_slope: Array
    tops: Array  # (K,)
    inner: Array
    z_powers: Array  # like Problem.z
    fitted: Array  # like Problem.target
    rate_errors: Array  # like Problem.rates
    order: np.ndarray  # (K, p): each atom's variables, from its largest loading down

    @classmethod
    def of(cls, problem: Problem, dim: int, size: int) -> "Scratch":
        """For `size` components."""
        like = [np.empty_like(each) for each in (problem.z, problem.target, problem.rates)]
        matrices, by_column = aligned((4 * dim, size)).reshape(4, dim, size), np.empty((2, dim))
        order = np.tile(np.arange(dim), (size, 1))
        return cls._make([*matrices, *by_column, *aligned((2, size)), *like, order])


@helper
def alpha_of(angle: float) -> float:
    """Any angle gives an alpha from the least to 1."""
    return LEAST_ALPHA + (1 - LEAST_ALPHA) * np.sin(angle) ** 2


@helper
def _error_of_atoms(problem: Problem, work: Scratch) -> float:
    loadings, slope, inner, loss = work.loadings, work.slope, work.inner, 0.0
    for g in range(len(problem.target)):
        fitted = 0.0
        for k in range(len(inner)):
            inner[k] = 0.0
        for entry in range(problem.ends[g], problem.ends[g + 1]):
            j, z = problem.columns[entry], problem.z[entry]
            fitted += z * work.own[j]
            for k in range(len(inner)):
                value = z * loadings[j, k]
                inner[k] = value if value > inner[k] else inner[k]
        for k in range(len(inner)):
            fitted += inner[k]
        error, work.fitted[g] = fitted - problem.target[g], fitted
        loss += problem.weight[g] * error**2
        for entry in range(problem.ends[g], problem.ends[g + 1]):
            j, z = problem.columns[entry], problem.z[entry]
            pull = 2 * problem.weight[g] * error * z
            work.own_slope[j] += pull
            for k in range(len(inner)):
                slope[j, k] += pull if z * loadings[j, k] >= inner[k] else 0.0
    return loss


@helper
def _error_of_rates(problem: Problem, work: Scratch) -> float:
    loadings, order, errors, loss = work.loadings, work.order, work.rate_errors, 0.0
    for r in range(len(errors)):
        errors[r] = -problem.rates[r]
    for k in range(len(order)):
        for r in range(1, len(errors)):  # an insertion sort, as the order changes little in a step
            j, position = order[k, r], r
            while position and loadings[order[k, position - 1], k] < loadings[j, k]:
                order[k, position] = order[k, position - 1]
                position -= 1
            order[k, position] = j
        for r in range(len(errors)):
            errors[r] += loadings[order[k, r], k]
    for r in range(len(errors)):
        loss += problem.rate_weights[r] * errors[r] ** 2
        for k in range(len(order)):
            work.slope[order[k, r], k] += 2 * problem.rate_weights[r] * errors[r]
    return loss


@helper
def _raise_to_powers(problem: Problem, work: Scratch, alpha: float) -> None:
    loadings, tops, (dim, size) = work.loadings, work.tops, work.loadings.shape
    for k in range(size):
        tops[k] = 1e-150
    for j in range(dim):
        for k in range(size):
            tops[k] = loadings[j, k] if loadings[j, k] > tops[k] else tops[k]
    for j in range(dim):
        for k in range(size):
            scaled = log(loadings[j, k] / tops[k] + 1e-300) * (1 / alpha)
            work.logs[j, k] = scaled = scaled if scaled > _FLOOR else _FLOOR
            work.powers[j, k] = exp(scaled)
    for entry in range(len(problem.z)):
        scaled = problem.log_z[entry] * (1 / alpha)
        work.z_powers[entry] = exp(scaled if scaled > _FLOOR else _FLOOR)


@helper
def _error_of_mixture(problem: Problem, work: Scratch, alpha: float) -> tuple[float, float]:
    """The loss, and its derivative by alpha."""
    _raise_to_powers(problem, work, alpha)
    powers, slope, inner, tops = work.powers, work.slope, work.inner, work.tops
    loss = by_alpha = 0.0
    for g in range(len(problem.target)):
        fitted = entropy = 0.0
        for k in range(len(inner)):
            inner[k] = 0.0
        for entry in range(problem.ends[g], problem.ends[g + 1]):
            j, power = problem.columns[entry], work.z_powers[entry]
            fitted += problem.z[entry] * work.own[j]
            for k in range(len(inner)):
                inner[k] += power * powers[j, k]
        for k in range(len(inner)):
            log_sum = log(inner[k])
            term = tops[k] * exp(alpha * log_sum)
            fitted, entropy, inner[k] = fitted + term, entropy + term * log_sum, term / inner[k]
        error, work.fitted[g] = fitted - problem.target[g], fitted
        loss += problem.weight[g] * error**2
        pull = 2 * problem.weight[g] * error
        for entry in range(problem.ends[g], problem.ends[g + 1]):
            j, power, share = problem.columns[entry], work.z_powers[entry], 0.0
            work.own_slope[j] += pull * problem.z[entry]
            for k in range(len(inner)):
                part = power * powers[j, k] * inner[k]
                slope[j, k] += pull * part
                share += part
            entropy -= share * problem.log_z[entry] / alpha
        by_alpha += pull * entropy
    for j in range(len(slope)):
        for k in range(len(inner)):
            by_alpha -= slope[j, k] * work.logs[j, k]
            slope[j, k] /= work.loadings[j, k] + 1e-300
    return loss, by_alpha


@helper
def _length(x: Array, first: int, count: int) -> float:
    squares = 0.0
    for i in range(first, first + count):
        squares += x[i] ** 2
    return np.sqrt(squares)


@helper
def _pool(pooling: float, work: Scratch) -> float:
    """The penalty on the spread, over the variables, of each component's root loadings."""
    (dim, size), means, penalty = work.loadings.shape, work.inner, 0.0
    for k in range(size):
        means[k] = 0.0
    for j in range(dim):
        for k in range(size):
            means[k] += np.sqrt(work.loadings[j, k]) / dim
    for j in range(dim):
        for k in range(size):
            root = np.sqrt(work.loadings[j, k])
            penalty += pooling * (root - means[k]) ** 2
            work.slope[j, k] += pooling * (root - means[k]) / (root + 1e-150)
    return penalty


@helper
def loss_and_gradient(problem: Problem, work: Scratch, x: Array, gradient: Array) -> float:
    """`x` holds a row of K + 1 numbers for each variable, and then the angle of alpha."""
    dim, size = work.loadings.shape
    for j in range(dim):
        first = j * (size + 1)
        scale = 1 / _length(x, first, size + 1) ** 2
        for k in range(size):
            work.loadings[j, k], work.slope[j, k] = scale * x[first + k] ** 2, 0.0
        work.own[j], work.own_slope[j] = scale * x[first + size] ** 2, 0.0
    if problem.is_smooth:
        alpha = alpha_of(x[-1])
        loss, by_alpha = _error_of_mixture(problem, work, alpha)
        loss += problem.smoothing * (1 - alpha)
        gradient[-1] = (by_alpha - problem.smoothing) * (1 - LEAST_ALPHA) * np.sin(2 * x[-1])
    else:
        loss, gradient[-1] = _error_of_atoms(problem, work) + _error_of_rates(problem, work), 0.0
    if problem.pooling:
        loss += _pool(problem.pooling, work)
    for j in range(dim):
        first, mean = j * (size + 1), work.own[j] * work.own_slope[j]
        scale = 2 / _length(x, first, size + 1) ** 2
        for k in range(size):
            mean += work.loadings[j, k] * work.slope[j, k]
        for k in range(size):
            gradient[first + k] = scale * x[first + k] * (work.slope[j, k] - mean)
        gradient[first + size] = scale * x[first + size] * (work.own_slope[j] - mean)
    return loss
