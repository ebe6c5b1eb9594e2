"""One orbit: its time series, cobweb and phase portrait."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bifurc._plots.canvas import Canvas, fit_values, label_of, settings_text
from bifurc._plots.style import BLUE, GREY, INK, SERIES, VERMILION
from bifurc._results.conventions import swept
from bifurc._types import Array

_MOST_POINTS = 200_000
_MOST_COBWEB_STEPS = 400


def draw(result: xr.Dataset, canvas: Canvas) -> None:
    axes = swept(result)
    if len(axes) == 1 and result.sizes[axes[0]] <= len(SERIES) and not canvas.show:
        _draw_family(canvas.panels(aspect=0.45)[0], result, axes[0], canvas)
        return
    result = canvas.cut(result, 0)
    second = "cobweb" if "graph_x" in result else "phase"
    views = canvas.views(("series", second), lacking=["cobweb"] * (second == "phase"))
    widths = [1.6 if view == "series" else 1 for view in views]
    panels = canvas.row(len(views), 0.5 if views[0] == "series" else 0.68, width_ratios=widths)
    for ax, view in zip(panels, views, strict=False):
        {"series": _draw_series, "cobweb": _draw_cobweb, "phase": _draw_phase}[view](
            ax, result, canvas
        )
    canvas.zoom(panels[0])


def _line(ax: Axes, time: Array, values: Array, label: str) -> None:
    stride = 1 + len(time) // _MOST_POINTS
    style = "-o" if len(time) <= 150 else "-" if len(time) <= 2000 else "."
    size = 2.2 if len(time) <= 150 else 1
    ax.plot(
        time[::stride],
        values[::stride],
        style,
        ms=size,
        mew=0,
        lw=0.7,
        label=label,
        rasterized=len(time) > 2000,
    )
    ax.set_xlabel("time $t$")
    ax.margins(x=0.01)


def _beyond_floats(result: xr.Dataset) -> bool:
    return bool((result["log10_size"] > 250).any())


def _draw_series(ax: Axes, result: xr.Dataset, canvas: Canvas) -> None:
    time, name = result["time"].values, result.attrs["observable"]
    components = list(result["component"].values)
    if _beyond_floats(result):
        _line(ax, time, result["log10_size"].values, "")
        ax.set_ylabel(r"$\log_{10}$ of the total")
        return
    several = 1 < len(components) <= 4 and name in components
    series = result["state"].values.T if several else result["observable"].values[None]
    for values, label in zip(series, components if several else [name], strict=True):
        _line(ax, time, values, label_of(label))
    fit_values(ax, series.ravel(), canvas.log, canvas.ylim)
    ax.set_ylabel("state" if several else label_of(name))
    if several:
        canvas.legend(ax, list(ax.lines), ncols=4)


def _draw_family(ax: Axes, result: xr.Dataset, axis: str, canvas: Canvas) -> None:
    huge = _beyond_floats(result)
    series = result["log10_size" if huge else "observable"].values
    for value, values in zip(result[axis].values, series, strict=True):
        _line(ax, result["time"].values, values, settings_text({axis: value}))
    fit_values(ax, series.ravel(), False if huge else canvas.log, canvas.ylim)
    ax.set_ylabel(r"$\log_{10}$ of the total" if huge else label_of(result.attrs["observable"]))
    canvas.legend(ax, list(ax.lines))
    canvas.zoom(ax)


def _label_return_map(ax: Axes, result: xr.Dataset) -> None:
    name = label_of(result["component"].values[0])
    ax.set(xlabel=f"{name}$(t)$", ylabel=f"{name}$(t+1)$")


def _draw_cobweb(ax: Axes, result: xr.Dataset, canvas: Canvas) -> None:
    x, graph = result["state"].values[:_MOST_COBWEB_STEPS, 0], result["graph_x"].values
    corners = np.repeat(np.where(np.abs(x) < 1e150, x, np.nan), 2)
    ax.plot(graph[[0, -1]], graph[[0, -1]], color=GREY, lw=0.5)
    ax.plot(corners[:-1], corners[1:], color=VERMILION, lw=0.4)
    ax.plot(graph, result["graph_y"].values, color=INK)
    ax.plot(corners[:1], corners[:1], "o", color=VERMILION)
    if graph[0] < graph[-1]:
        ax.set(xlim=graph[[0, -1]], ylim=graph[[0, -1]])
    _label_return_map(ax, result)


def _draw_phase(ax: Axes, result: xr.Dataset, canvas: Canvas) -> None:
    state = result["state"].values[:_MOST_POINTS]
    state = np.where(np.abs(state) < 1e250, state, np.nan)
    if state.shape[1] == 1:
        across, up = state[:-1, 0], state[1:, 0]
        _label_return_map(ax, result)
    else:
        across, up = state[:, 0], state[:, -1]
        first, last = result["component"].values[[0, -1]]
        ax.set(xlabel=label_of(first), ylabel=label_of(last))
    size = float(np.clip(100 / len(state) ** 0.5, 0.8, 5))
    ax.plot(across, up, ".", ms=size, mew=0, color=BLUE, rasterized=len(state) > 2000)
