"""Cycles refined by Newton's method, with their multipliers."""

from dataclasses import dataclass

import numpy as np

from bifurc._engine.newton import polish
from bifurc._engine.system import System
from bifurc._types import Array


@dataclass
class Cycles:
    points: Array  # (lane, component, point): as many points as the guess had
    period: Array  # the least period; 0 where no cycle was found in the domain
    multipliers: Array  # (lane, multiplier), complex, by descending modulus
    exponents: Array  # (lane, multiplier): log |multiplier| / period
    low: Array  # (component, lane)
    high: Array


def refine(
    system: System,
    guesses: Array,
    p: Array,
    periods: Array,
    patience: int = 3,
    spectra: bool = True,
) -> Cycles:
    """From `guesses` (lane, component, point) to cycles whose periods divide `periods`.

    Newton's method gives up after `patience` iterations without gain. Without `spectra` the
    multipliers are left NaN.
    """
    points = np.array(guesses, dtype=float, order="C")
    periods = np.array(periods, dtype=np.int64)
    order = np.argsort(periods.astype(np.int16), kind="stable")  # so that workspaces are reused
    lanes, n, _ = points.shape
    out = np.zeros((lanes, n, n)), np.zeros((2, lanes)), np.zeros((2, n, lanes))
    system.run(polish, points, np.ascontiguousarray(p), periods, order, patience, out)
    products, (log_scale, log_area), (low, high) = out
    periods[~(system.contains(low, high) & np.isfinite(products).all(axis=(1, 2)))] = 0
    values = np.full(products.shape[:2], np.nan, dtype=complex)
    if spectra:
        values[periods > 0] = eigenvalues(products[periods > 0])
    with np.errstate(all="ignore"):
        logs = np.log(np.abs(values)) + log_scale[:, None]
        values *= np.exp(log_scale)[:, None]
        if system.dimension == 2:  # the product of matrices loses a small multiplier
            smaller = np.where(log_area > -np.inf, log_area - logs[:, 0], -np.inf)
            logs[:, 1] = np.where(
                values[:, 0].imag == 0, np.minimum(smaller, logs[:, 0]), logs[:, 0]
            )
        return Cycles(points, periods, values, logs / periods[:, None], low, high)


def eigenvalues(matrices: Array) -> Array:
    """By descending modulus, and of a conjugate pair the upper one first."""
    if matrices.shape[-1] == 1:
        return matrices[..., 0].astype(complex)
    if matrices.shape[-1] > 2:
        values = np.linalg.eigvals(matrices).astype(complex)
        order = np.lexsort((-values.imag, -values.real, -np.abs(values)), axis=-1)
        return np.take_along_axis(values, order, axis=-1)
    # LAPACK would take longer over a 2 x 2 matrix than the orbit took.
    a, b, c, d = (matrices[..., i, j] for i in (0, 1) for j in (0, 1))
    with np.errstate(all="ignore"):
        mean, root = (a + d) / 2, np.sqrt(((a - d) / 2) ** 2 + b * c + 0j)
        first = mean + np.where((mean < 0) & (root.imag == 0), -root, root)
        second = np.where((root.imag != 0) | (first == 0), first.conj(), (a * d - b * c) / first)
    return np.stack([first, second], axis=-1)
