"""The distribution of resource units over individuals."""

import xarray as xr

from bifurc._plots.canvas import Canvas
from bifurc._plots.style import SKY


def draw(result: xr.Dataset, canvas: Canvas) -> None:
    ax = canvas.panels(aspect=0.45)[0]
    shown = result.isel(units=(result["probability"] > 1e-4 * result["probability"].max()).values)
    units = shown["units"].values
    ax.stairs(shown["probability"], [*(units - 0.5), units[-1] + 0.5], fill=True, color=SKY)
    ax.set(xlabel="units obtained", ylabel="probability")
    canvas.zoom(ax)
