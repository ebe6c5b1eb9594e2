"""Brännström & Sumpter 2005: figures 2, 3 and 4, table 1, and stability against clustering."""

from pathlib import Path

import numpy as np

import bifurc
from studies.drawing import page

NEXT = {"xlabel": "$a_t$", "ylabel": "$a_{t+1}$"}
TABLE_1 = (
    "quadratic", "ricker", "theta-ricker", "tent", "skellam", "beverton-holt", "ramp",
    "clustered-contest", "mixed-competition", "hassell", "maynard-smith-slatkin",
    "clustered-scramble",
)  # fmt: skip


def figure_2(folder: Path, mean: float = 3) -> None:
    """With one offspring from just the sites that hold j, the map of one site gives p(j)."""
    cases = {
        "Poisson": ("poisson", {}),
        r"$\lambda$ = 3": ("negative-binomial", {"k": 3}),
        r"$\lambda$ = 1": ("negative-binomial", {"k": 1}),
    }
    with page(folder / "brannstrom-sumpter-2.png", 1, 3, 2.2) as panels:
        for ax, (title, (distribution, values)) in zip(panels, cases.items(), strict=True):
            exactly = bifurc.site_map(distribution, "k == j")
            occupied = bifurc.site_map(distribution, "contest")(mean, b=1, n=1, **values)
            ax.bar(range(13), [1 - occupied, *exactly(mean, j=np.arange(1, 13), n=1, **values)])
            ax.set(xlabel="individuals at a site, $k$", ylabel="$p_k$", ylim=(0, 0.27), title=title)


def figure_3(folder: Path) -> None:
    x = np.linspace(0, 1000, 300)
    curves = {
        "scramble": bifurc.site_map("poisson", "scramble")(x, b=4),
        "contest": bifurc.site_map("poisson", "contest")(x, b=4),
        "unbounded contest": bifurc.site_map("negative-binomial", "gamma-ratio")(x, b=3, k=0.5),
    }
    with page(folder / "brannstrom-sumpter-3.png") as (ax,):
        for label, y in curves.items():
            ax.plot(x, y, label=label)
        ax.plot(x, x, color="grey", lw=0.5)
        ax.set(xlim=(0, 1000), ylim=(0, 900), **NEXT)
        ax.legend(loc="upper left")


def figure_4(folder: Path) -> None:
    x = np.linspace(0, 800, 401)
    cases = {
        "ramp": ("ideal-free", {}),
        "Skellam": ("poisson", {}),
        "Beverton–Holt": ("negative-binomial", {"k": 1}),
    }
    with page(folder / "brannstrom-sumpter-4.png") as (ax,):
        for label, (distribution, values) in cases.items():
            ax.plot(
                x, bifurc.site_map(distribution, "contest")(x, b=4, n=100, **values), label=label
            )
        ax.set(xlim=(0, 800), ylim=(0, 420), **NEXT)
        ax.legend()


def table_1(folder: Path, names: tuple[str, ...]) -> None:
    with page(folder / "brannstrom-sumpter-table-1.png", 4, 3, 7.6) as panels:
        for ax, name in zip(panels, names, strict=False):
            bifurc.plot(bifurc.diagram(name), ax, title=name)


def main(folder: Path, quick: bool = False) -> dict[str, float]:
    for draw in (figure_2, figure_3, figure_4):
        draw(folder)
    table_1(folder, TABLE_1[:1] if quick else TABLE_1)
    count = 20 if quick else 400
    plane = {"k": f"0.5:50:{count}:log", "b": f"2:1000:{count}:log"}
    chart = bifurc.chart("clustered-scramble", plane, boundaries=not quick)
    bifurc.plot(chart, path=folder / "brannstrom-sumpter-clustering.png")
    points = bifurc.fixed_points("sites:poisson:contest", {"b": 4, "n": 100})
    return {"Skellam equilibrium": points["state"].values[-1, 0]}
