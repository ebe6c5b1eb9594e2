"""The short account of each result that a command prints."""

import json
from collections.abc import Callable

import numpy as np
import xarray as xr

from bifurc._cli.text import cell, listed, table
from bifurc._results.conventions import meanings, slabs, swept

_MOST_ROWS = 60


def summarise(result: xr.Dataset) -> str:
    describe = _SUMMARIES.get(result.attrs["analysis"])
    return "\n".join([_heading(result), *(describe(result) if describe else ())])


def _heading(result: xr.Dataset) -> str:
    fixed = [f"{k} = {cell(v)}" for k, v in json.loads(result.attrs.get("parameters", "{}")).items()]
    axes = [
        f"{name} = {cell(result[name].values[0])} to {cell(result[name].values[-1])} "
        f"({result.sizes[name]:,} values)"
        for name in swept(result)
    ]
    name = cell(result.attrs.get("map", result.attrs["analysis"]))
    return ": ".join(filter(None, (name, ", ".join(axes + fixed))))


def _word(variable: xr.DataArray) -> str:
    return str(meanings(variable)[variable.item()])


def _shares(variable: xr.DataArray) -> str:
    words = meanings(variable)
    counts = sum(np.bincount(slab.ravel(), minlength=len(words)) for slab in slabs(variable))
    shares = zip(words, 100 * np.asarray(counts) / variable.size, strict=True)
    return ", ".join(f"{word} {share:.3g}%" for word, share in shares if share)


def _span(variable: xr.DataArray) -> str:
    ends = [(np.fmin.reduce(slab, None), np.fmax.reduce(slab, None)) for slab in slabs(variable)]
    return f"{cell(np.fmin.reduce(ends, None), 6)} to {cell(np.fmax.reduce(ends, None), 6)}"


def _orbit(result: xr.Dataset) -> list[str]:
    if swept(result):
        return [f"Status: {_shares(result['status'])}"]
    names, last = list(result["component"].values[:5]), result.isel(time=slice(-5, None))
    rows = [(t, *state[:5]) for t, state in zip(last["time"].values, last["state"].values, strict=True)]
    if result.sizes["component"] > 5:
        names = [result.attrs["observable"], "log10"]
        rows = list(zip(*(last[key].values for key in ("time", "observable", "log10_size")), strict=True))
    return [table(("time", *names), rows), f"Status: {_word(result['status'])}"]


def _regimes(result: xr.Dataset) -> list[str]:
    first = result.isel(start=0, missing_dims="ignore")
    lines = [f"Regimes: {_shares(first['regime'])}", f"Largest exponent: {_span(first['lyapunov'])}"]
    if "coexistence" in result and (count := sum(int(s.sum()) for s in slabs(result["coexistence"]))):
        lines.append(f"Several attractors coexist in {count:,} cells.")
    return lines


def _lyapunov(result: xr.Dataset) -> list[str]:
    if swept(result):
        largest = result["lyapunov"].isel(exponent=0)
        return [f"Largest exponent: {_span(largest)}", f"Status: {_shares(result['status'])}"]
    columns = (result[name].values for name in ("exponent", "lyapunov", "lyapunov_error"))
    rows = [
        (rank, cell(value, 6 if error else 10), cell(error, 2))
        for rank, value, error in zip(*columns, strict=True)
    ]
    lines = [table(("exponent", "lyapunov", "error"), rows)]
    if "kaplan_yorke" in result:
        lines.append(f"Kaplan-Yorke dimension: {cell(result['kaplan_yorke'].item(), 5)}")
    return [*lines, f"Status: {_word(result['status'])}"]


_SUMMARIES: dict[str, Callable[[xr.Dataset], list[str]]] = {
    "chart": _regimes,
    "diagram": _regimes,
    "lyapunov": _lyapunov,
    "orbit": _orbit,
}
