"""Basins of attraction, with the attractors on top."""

import numpy as np
import xarray as xr
from matplotlib.ticker import AutoLocator

from bifurc._plots.canvas import Canvas, label_of
from bifurc._plots.planes import paint
from bifurc._plots.style import INK
from bifurc._results.conventions import meanings

_COLOURS = ("#77AADD", "#EEDD88", "#EE8866", "#44BB99", "#FFAABB", "#BBCC33", "#99DDFF", "#AA4499")
_MOST_TIMES = 200


def draw(result: xr.Dataset, canvas: Canvas) -> None:
    labels = result["attractor"].clip(max=len(_COLOURS))
    ax = canvas.row(1, 0.68 if labels.ndim == 2 else 0.5)[0]
    regimes = meanings(result["regime"])[result["regime"].values]
    key = {}
    for index, colour in enumerate(_COLOURS[: len(regimes)]):
        period, share = result["period"].values[index], 100 * result["fraction"].values[index]
        key[index] = (
            f"{f'period {period}' if period > 1 else regimes[index]} ({share:.3g}%)",
            colour,
        )
    key |= {
        len(_COLOURS): ("others", "#888888"),
        -1: ("escapes", "#F4F4F4"),
        -2: ("undecided", "#222222"),
    }
    handles = paint(ax, labels, key)
    states = result["state"].sel(component=list(labels.dims)).values
    if labels.ndim == 1:
        # Each attractor is drawn above the starts that reach it.
        x, reached = labels[labels.dims[0]].values, result["attractor"].values
        low, high = (
            min(x[0], np.nanmin(states, initial=x[0])),
            max(x[-1], np.nanmax(states, initial=x[-1])),
        )
        margin = 0.04 * (high - low)
        ax.images[0].set_extent((*ax.images[0].get_extent()[:2], low - margin, high + margin))
        ax.set(
            ylim=(low - margin, high + margin),
            xlabel=f"start {label_of(labels.dims[0])}",
            ylabel="attractor",
        )
        ax.yaxis.set_major_locator(AutoLocator())
        stride = 1 + len(x) // 1000
        for index, state in enumerate(states):
            across, up = np.meshgrid(
                x[::stride][reached[::stride] == index], np.unique(state[:_MOST_TIMES])
            )
            ax.plot(
                across.ravel(),
                up.ravel(),
                ".",
                ms=1.8 if len(up) < 50 else 0.7,
                mew=0,
                color=INK,
                rasterized=True,
            )
    else:
        for state, period in zip(states, result["period"].values, strict=True):
            points = state[: period or None].T
            ax.plot(
                *points,
                "o",
                ms=4 if period else 1,
                mfc=INK,
                mec="white",
                mew=0.4 * bool(period),
                rasterized=True,
            )
    canvas.legend(ax, handles, beside=True)
    canvas.zoom(ax)
