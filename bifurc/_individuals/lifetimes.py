"""Neves and Maia's individuals, counted by remaining lifetime."""

import numpy as np
from numpy.random import Generator

from bifurc._maps.derived.ingredient import Values
from bifurc._types import Array

_DRAWN_SINGLY = 16


def step(random: Generator, classes: Array, values: Values) -> Array:
    """One step of the runs `classes` (lifetime, run): feed, age, bury, then breed."""
    fed = sample_without_replacement(random, classes, int(values["alpha"]))
    aged = fed
    aged[:-1] += (classes - fed)[1:]
    aged[-1] += random.binomial(aged.sum(axis=0), values["rho"])
    return aged


def sample_without_replacement(random: Generator, classes: Array, wanted: int) -> Array:
    """How many of each class are among `wanted` individuals, or all if there are no more.

    This is the multivariate hypergeometric law, which NumPy refuses from 1e9 individuals on. Taking
    each individual with one chance gives a fair sample of nearly the right size; the few too many
    or too few are then given back or taken in the same way, and the last ones singly.
    """
    chosen = np.where(classes.sum(axis=0) <= wanted, classes, 0)
    missing = np.minimum(classes.sum(axis=0), wanted) - chosen.sum(axis=0)
    while True:
        pool, sign = np.where(missing > 0, classes - chosen, chosen), np.sign(missing)
        many = np.abs(missing) > _DRAWN_SINGLY
        if not many.any():
            return np.asarray(chosen + sign * _draw_singly(random, pool, np.abs(missing)))
        chance = np.where(many, np.abs(missing) / np.maximum(pool.sum(axis=0), 1), 0)
        rare = chance < 1e-9  # there the binomial sampler would round 1 - chance
        moved = random.binomial(pool, chance * ~rare) + random.poisson(pool * (chance * rare))
        moved = sign * np.minimum(moved, pool)
        chosen, missing = chosen + moved, missing - moved.sum(axis=0)


def _draw_singly(random: Generator, pool: Array, counts: Array) -> Array:
    left = np.cumsum(pool, axis=0)
    turns = np.arange(counts.max(initial=0))[:, None]
    size = left[-1] - np.minimum(turns, counts)
    places = np.minimum(random.random(size.shape) * size, size - 1).astype(np.int64)
    for place in np.where(turns < counts, places, size):
        left -= left > place
    return np.asarray(pool - np.diff(left, axis=0, prepend=0))
