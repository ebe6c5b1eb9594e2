"""A fit: the data and curves, the residuals, and the estimate on a stability chart."""

import json
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bifurc._plots.canvas import Canvas
from bifurc._plots.chart import REGIMES
from bifurc._plots.choices import PANELS
from bifurc._plots.planes import paint
from bifurc._plots.style import GREY, INK, SERIES, plain

_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (2.5, 1.5)))
_MOST_GROUPS = 8


def draw(result: xr.Dataset, canvas: Canvas) -> None:
    views = canvas.views(PANELS["fit"], lacking=["chart"] * ("chart_regime" not in result))
    groups = (
        [result.isel(group=i) for i in range(min(result.sizes["group"], _MOST_GROUPS))]
        if "group" in result.dims
        else [result]
    )
    shape = (len(groups) * len(views), 1) if canvas.narrow else (len(groups), len(views))
    panels = iter(
        canvas.panels(
            *shape, shape[0] * (0.8 if canvas.narrow else (0.62, 0.44, 0.36)[len(views) - 1]) + 0.08
        )
    )
    handles: dict[str, Any] = {}
    for series in groups:
        for view, ax in zip(views, panels, strict=False):
            drawn = {"curves": _draw_curves, "residuals": _draw_residuals, "chart": _draw_chart}[
                view
            ](ax, series)
            handles |= {artist.get_label(): artist for artist in drawn}
            if "group" in series.coords and view == views[0]:
                ax.set_title(
                    _short(
                        f"{json.loads(series.attrs['columns'])['group']} {series['group'].item()}"
                    )
                )
    if canvas.own:
        entries = list(handles.values())
        canvas.axes[0].figure.legend(
            entries, list(handles), loc="outside lower center", ncols=2 if canvas.narrow else 4
        )
    else:
        canvas.legend(canvas.axes[0], list(handles.values()), ncols=2)
    canvas.zoom(canvas.axes[0])
    if result.sizes.get("group", 0) > _MOST_GROUPS:
        canvas.held = f"the first {_MOST_GROUPS} groups"


def _short(text: object) -> str:
    return plain(
        textwrap.shorten(str(text), 40, placeholder="...") if " " in str(text) else str(text)[:40]
    )


def _axis_labels(result: xr.Dataset) -> tuple[str, str]:
    columns = json.loads(result.attrs["columns"])
    if "stock" in columns:
        return _short(columns["stock"]), _short(columns["recruits"])
    return _short(columns["column"]), f"next {_short(columns['column'])}"


def _draw_curves(ax: Axes, series: xr.Dataset) -> list[Any]:
    x, top = series["curve_stock"].values, 1.15 * float(series["recruits"].max())
    ax.plot(x, x, color=GREY, lw=0.4)
    lines = []
    for index, name in enumerate(series["model"].values):
        weight = series["weight"].values[index]
        label = _short(name) + (
            f" ({weight:.2f})" if "group" not in series.coords and series.sizes["model"] > 1 else ""
        )
        if np.isfinite(weight):
            style: dict[str, Any] = {
                "color": SERIES[index % len(SERIES)],
                "ls": _DASHES[index % len(_DASHES)],
            }
            lines += ax.plot(x, series["curve"].values[index], label=f" {label}", **style)
    ax.plot(
        series["stock"],
        series["recruits"],
        "o",
        color=INK,
        ms=2.5,
        mew=0,
        rasterized=series.sizes["observation"] > 2000,
    )
    across, up = _axis_labels(series)
    ax.set(xlim=(0, x[-1]), ylim=(0, top), xlabel=across, ylabel=up)
    return lines


def _draw_residuals(ax: Axes, series: xr.Dataset) -> list[Any]:
    best = series.isel(model=int(np.nanargmax(series["weight"].values)))
    ax.axhline(0, color=GREY, lw=0.5)
    ax.plot(
        best["stock"],
        best["residual"],
        "o",
        color=INK,
        ms=2.5,
        mew=0,
        rasterized=series.sizes["observation"] > 2000,
    )
    kind = "log residual" if series.attrs["errors"] == "lognormal" else "deviance residual"
    ax.set(xlabel=_axis_labels(series)[0], ylabel=kind, xlim=(0, series["curve_stock"].values[-1]))
    ax.set_title(_short(best["model"].item()))
    return []


def _draw_chart(ax: Axes, series: xr.Dataset) -> list[Any]:
    handles = paint(ax, series["chart_regime"], REGIMES)
    fitted = series.sel(model=series.attrs["chart_model"])
    points, outside = [], False
    for dim in ("chart_x", "chart_y"):
        own, axis = fitted.sel(parameter=series[dim].attrs["parameter"]), series[dim].values
        values = np.append(own["estimate"], own["replicates"])
        points.append(values.clip(axis[0], axis[-1]))  # what has run off sits on the edge
        outside |= bool(values[0] != points[-1][0])
    handles += ax.plot(
        points[0][1:],
        points[1][1:],
        ".",
        color=INK,
        alpha=0.35,
        ms=2,
        mew=0,
        label="bootstrap fits",
    )
    handles += ax.plot(
        points[0][0],
        points[1][0],
        "X" if outside else "*",
        ms=7 if outside else 9,
        mfc="white",
        mec=INK,
        mew=0.7,
        clip_on=False,
        label="estimate, off the chart" if outside else "estimate",
    )
    ax.set_title(_short(series.attrs["chart_model"]))
    return handles
