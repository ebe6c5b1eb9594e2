"""Hassell, Lawton & May 1976: the shape of the curve, and the stability chart."""

from pathlib import Path

import numpy as np

import bifurc
from studies.drawing import page


def curves(folder: Path) -> None:
    hassell, x = bifurc.get_map("hassell"), np.geomspace(0.1, 1e4, 300)
    with page(folder / "hassell-curves.png", 1, 2) as (left, right):
        for a in (0.001, 0.01, 0.1, 1):
            left.loglog(x, hassell(x, lam=10, a=a, s=1) / x, label=f"$a$ = {a}")
        for s in (0.25, 0.5, 1, 2):
            right.loglog(x, hassell(x, lam=10, a=0.1, s=s) / x, label=f"$s$ = {s}")
        for ax, title in ((left, "$s$ = 1"), (right, "$a$ = 0.1")):
            ax.set(xlabel="$N_t$", ylabel="$N_{t+1} / N_t$", ylim=(1e-3, 20), title=title)
            ax.legend()


def main(folder: Path, quick: bool = False) -> dict[str, float]:
    curves(folder)
    count = 40 if quick else 600
    plane = {"lam": f"1.5:1000:{count}:log", "s": f"0.25:6:{count}"}
    chart = bifurc.chart("hassell", plane, boundaries=not quick)
    bifurc.plot(chart, path=folder / "hassell-chart.png")
    diagram = bifurc.diagram("hassell", {"s": f"1:10:{2 * count}"})
    bifurc.plot(diagram, path=folder / "hassell-diagram.png")
    events = bifurc.bifurcations("hassell", {"s": "1:4"})
    return {"first flip at lam = 100": events["s"].values[0]}
