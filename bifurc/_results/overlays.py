"""One result carried inside another, so that a saved file redraws with its overlay."""

import xarray as xr


def attach(result: xr.Dataset, other: xr.Dataset, prefix: str) -> xr.Dataset:
    """Add the variables of `other`, each under its name with `prefix` and an underscore."""
    carried = {f"{prefix}_{name}": variable.variable for name, variable in other.data_vars.items()}
    joined = result.assign(carried)
    notes = "\n".join(filter(None, (result.attrs["notes"], other.attrs["notes"])))
    joined.attrs = {**result.attrs, "notes": notes, prefix: other.attrs["max_period"]}
    return joined


def detach(result: xr.Dataset, prefix: str) -> xr.Dataset | None:
    if prefix not in result.attrs:
        return None
    names = [str(name) for name in result.data_vars if str(name).startswith(prefix + "_")]
    return xr.Dataset(
        {name.removeprefix(prefix + "_"): result[name].variable for name in names}, attrs=result.attrs
    )
