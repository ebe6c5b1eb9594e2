"""Regime charts: regimes, periods and exponents, with any boundary curves laid over them."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from bifurc._plots import boundaries
from bifurc._plots.canvas import Canvas, raster, set_axis
from bifurc._plots.exponents import draw_exponent_curves, draw_exponent_plane
from bifurc._plots.planes import paint, plane_edges
from bifurc._results.conventions import Regime, Status
from bifurc._results.overlays import unpack

_NO_ORBIT = -1
# Paul Tol's light scheme, pale enough to carry curves, with darker tones to keep it apart in grey.
_REGIMES = {
    Regime.EXTINCTION: ("extinction", "#DDDDDD"),
    Regime.MONOTONE: ("monotone", "#CFE8F8"),
    Regime.DAMPED: ("damped", "#77AADD"),
    Regime.CYCLE: ("cycle", "#EEDD88"),
    Regime.QUASIPERIODIC: ("quasi-periodic", "#44BB99"),
    Regime.CHAOS: ("chaos", "#D9663F"),
    Regime.UNBOUNDED: ("unbounded", "#FFC4D0"),
    Regime.UNDECIDED: ("undecided", "#222222"),
    _NO_ORBIT: ("no valid orbit", "#FFFFFF"),
}
_PERIOD_COLOURS = (
    "#CFE8F8", "#77AADD", "#CC6677", "#EEDD88", "#117733", "#AA4499", "#999933", "#44BB99",
)  # fmt: skip
_PERIODS = {
    **{period: (f"period {period}", colour) for period, colour in enumerate(_PERIOD_COLOURS, 1)},
    9: ("longer", "#332288"),
    0: ("aperiodic", "#999999"),
    _NO_ORBIT: ("no attractor", "#FFFFFF"),
}


def draw(result: xr.Dataset, canvas: Canvas) -> None:
    overlay = unpack(result, "boundaries")
    result = canvas.cut(result, 2)
    offered = ("regime", "period", "lyapunov")
    if result["regime"].ndim == 1:
        views = canvas.views(offered, offered)
        heights = [3 if view == "lyapunov" else 1 for view in views]
        panels = canvas.panels(len(views), 1, 0.55 + 0.5 * canvas.narrow, sharex=True, height_ratios=heights)
    else:
        views = canvas.views(offered, ("regime",))
        panels = canvas.row(len(views), 0.95 if canvas.narrow else 0.68)
    for ax, view in zip(panels, views, strict=False):
        handles = _draw_view(ax, result, view, "right" if len(views) == 1 else "top")
        if overlay is not None:
            curves = boundaries.draw_on(ax, overlay)
            handles += curves if ax is panels[0] and view != "lyapunov" else []
        canvas.legend(ax, handles, beside=result["regime"].ndim == 2)
        canvas.zoom(ax)
        if canvas.own and result["regime"].ndim == 1:
            ax.label_outer()


def _draw_view(ax: Axes, result: xr.Dataset, view: str, bar: str) -> list[Any]:
    if view == "lyapunov":
        exponent = result["lyapunov"]
        if exponent.ndim == 2:
            draw_exponent_plane(ax, exponent, bar)
        else:
            axis = exponent[exponent.dims[0]]
            set_axis(ax, "x", axis)
            draw_exponent_curves(ax, axis.values, exponent.values[:, None])
        return []
    regime, status = result["regime"].compute(), result["status"].compute()
    if view == "period":
        period = result["period"].compute().clip(max=9).where(regime < Regime.UNBOUNDED, _NO_ORBIT)
        return paint(ax, period, _PERIODS)
    valid = (status != Status.LEFT_DOMAIN) & (status != Status.INVALID_PARAMETERS)
    handles = paint(ax, regime.where(valid, _NO_ORBIT), _REGIMES)
    several = result["coexistence"].values.reshape(len(regime), -1) > 0
    if several.any():
        veil = np.zeros((*several.shape, 4), dtype=np.uint8)
        veil[several] = (20, 0, 70, 110)
        raster(ax, *plane_edges(ax, regime), veil)
        handles.append(Patch(facecolor="#140046", alpha=0.43, lw=0, label="several attractors"))
    return handles
