"""How unequally units of a resource fall to individuals."""

import numpy as np
import xarray as xr

from bifurc._errors import BifurcError, unknown
from bifurc._maps.derived.sums import MOST_TERMS
from bifurc._maps.derived.units import RESOURCES, Shares
from bifurc._maps.parameter import Parameter
from bifurc._results.conventions import attributes


def allocation(population: float, u: float, R: float, *, resource: str = "fixed") -> xr.Dataset:
    """The share of one individual among `population`, when a total R comes in units of size u.

    `resource` is "fixed", or "exponential" with mean R.

    Returns
    -------
    xarray.Dataset
        `probability` (units); the `mean` and `variance` of the amount obtained; and its `gini`
        coefficient, from 0 for equal shares to 1.
    """
    if resource not in RESOURCES:
        raise unknown("resource", resource, RESOURCES)
    values = {"population": population, "u": u, "R": R}
    values = {name: Parameter(name, positive=True).check(value) for name, value in values.items()}
    with np.errstate(all="ignore"):
        shares = Shares(resource == "fixed", *np.array([list(values.values())]).T)
        support = shares.support
        last = np.minimum(
            support.mean + 10 * support.spread + 45 * support.tail + 12, support.last
        )[0]
        if not last < 4 * MOST_TERMS:
            raise BifurcError("An individual would get millions of units. Use a larger unit u.")
        units = np.arange(int(last) + 1)
        probability = shares.exactly(units[None].astype(float), np.arange(1))[0]
        mean, below = probability @ units, np.cumsum(probability)
        variables = {
            "probability": ("units", probability),
            "mean": mean * values["u"],
            "variance": probability @ (units - mean) ** 2 * values["u"] ** 2,
            "gini": below @ np.maximum(1 - below, 0) / mean,
        }
    attrs = attributes("allocation", map=f"{resource} resource", parameters=values)
    return xr.Dataset(variables, {"units": units}, attrs)
