"""One result carried inside another, so that a saved file redraws with its overlay."""

from typing import Any

import xarray as xr


def pack(other: xr.Dataset, prefix: str) -> tuple[dict[str, xr.Variable], dict[str, Any]]:
    """The variables and attributes to add to the carrier."""
    variables = {f"{prefix}_{name}": array.variable for name, array in other.data_vars.items()}
    return variables, {prefix: 1, "notes": other.attrs["notes"]}


def unpack(result: xr.Dataset, prefix: str) -> xr.Dataset | None:
    if prefix not in result.attrs:
        return None
    names = [str(name) for name in result.data_vars if str(name).startswith(prefix + "_")]
    return xr.Dataset(
        {name.removeprefix(prefix + "_"): result[name].variable for name in names},
        attrs=result.attrs,
    )
