"""Maps of individuals that are scattered over n sites (Brännström & Sumpter)."""

import numpy as np

from bifurc._maps.catalogue.entry import Value, entry, positive

PAPER = "Brännström & Sumpter 2005, eq. "
OFFSPRING = "offspring of a successful site"
SITES = positive("n", 100, (10, 1000), "number of sites")
CLUSTERING = positive("k", 5, (0.5, 50), "evenness: small values are clustered", log=True)
BROOD = positive("b", 4, (0.5, 8), OFFSPRING)
LARGE_BROOD = positive("b", 40, (2, 300), OFFSPRING, log=True)


def sparse(n: Value) -> Value:
    return 0.3123 * n


def _derived(ingredients: str) -> dict[str, Value]:
    return {"x0": sparse, "individuals": f"sites:{ingredients}"}


@entry(
    PAPER + "3.9", positive("b", 1.5, (0.8, 2), OFFSPRING), SITES, **_derived("ideal-free:scramble")
)
def tent(x: Value, b: Value, n: Value) -> Value:
    """x' = b*max(min(x, 2*n - x), 0)"""
    return b * np.maximum(np.minimum(x, 2 * n - x), 0)


@entry(PAPER + "3.12", BROOD, SITES, **_derived("ideal-free:contest"))
def ramp(x: Value, b: Value, n: Value) -> Value:
    """x' = b*min(x, n)"""
    return b * np.minimum(x, n)


@entry(PAPER + "3.11", BROOD, SITES, **_derived("poisson:contest"))
def skellam(x: Value, b: Value, n: Value) -> Value:
    """x' = b*n*(1 - exp(-x/n))"""
    return -b * n * np.expm1(-x / n)


@entry(PAPER + "3.4", LARGE_BROOD, CLUSTERING, SITES, **_derived("negative-binomial:scramble"))
def clustered_scramble(x: Value, b: Value, k: Value, n: Value) -> Value:
    """x' = b*x / (1 + x/(k*n))^(k + 1)"""
    return b * x / (1 + x / (k * n)) ** (k + 1)


@entry(PAPER + "3.14", BROOD, CLUSTERING, SITES, **_derived("negative-binomial:contest"))
def clustered_contest(x: Value, b: Value, k: Value, n: Value) -> Value:
    """x' = b*n*(1 - (1 + x/(k*n))^-k)"""
    return -b * n * np.expm1(-k * np.log1p(x / (k * n)))


@entry(
    PAPER + "3.15",
    positive("b", 20, (2, 60), OFFSPRING, log=True),
    positive("h", 0.2, (0.01, 1), "share kept with each further rival", valid=(0, 1)),
    SITES,
    **_derived("poisson:geometric"),
)
def mixed_competition(x: Value, b: Value, h: Value, n: Value) -> Value:
    """x' = b*n*exp(-x/n)*(exp(h*x/n) - 1)/h"""
    # Rearranged so that neither factor overflows at high density.
    return -b * n * np.exp((h - 1) * x / n) * np.expm1(-h * x / n) / h
