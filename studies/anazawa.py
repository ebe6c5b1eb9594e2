"""Anazawa 2019: figures 1, 3, 4 and 5, and the stability that the paper leaves open."""

from pathlib import Path

import numpy as np
from scipy import stats

import bifurc
from studies.drawing import page

NEXT = {"xlabel": "$N_t$", "ylabel": "$N_{t+1}$"}


def figure_1(folder: Path) -> None:
    x = np.linspace(0, 100, 300)
    with page(folder / "anazawa-1.png") as (ax,):
        for s in (1, 2, 5, 100):
            a = (1.5 ** (1 / s) - 1) / 10  # puts the equilibrium at 10
            ax.plot(x, bifurc.get_map("hassell")(x, lam=1.5, a=a, s=s), label=f"$b$ = {s}")
        ax.plot(x, x, color="grey", lw=0.5)
        ax.set(xlim=(0, 100), ylim=(0, 30), **NEXT)
        ax.legend(loc="upper left")


def figure_3(folder: Path) -> None:
    with page(folder / "anazawa-3.png", 1, 2) as panels:
        for ax, total in zip(panels, (2, 5), strict=True):
            x = np.linspace(0, 8 * total, 300)
            for s in (1, 2, 5, 20):
                ax.plot(
                    x, bifurc.resource_map()(x, lam=1, s=s, need=1, R=total), label=f"$s$ = {s}"
                )
            limit = bifurc.get_map("ricker-recruitment")(x, lam=1, a=1 / total)
            ax.plot(x, limit, "k:", label="Ricker")
            ax.set(xlabel="$N$", ylabel=r"$f(N) / \lambda$", title=rf"$\bar R / s'$ = {total}")
        panels[0].set_ylim(0, 1.9)
        panels[0].legend(loc="upper left", ncols=3)


def figures_4_and_5(folder: Path) -> None:
    needed, k = np.arange(15), 4
    with page(folder / "anazawa-4.png", 1, 2) as panels:
        for ax, delta in zip(panels, (0.5, 2), strict=True):
            ax.bar(needed, stats.nbinom.pmf(needed - 4, k, k / (k + delta)))
            ax.set(xlabel="$s$", ylabel="$p_s$", ylim=(0, 0.65), title=rf"$\delta$ = {delta}")
    with page(folder / "anazawa-5.png") as (ax,):
        need = np.linspace(0, 3, 300)
        for k in (1, 2, 5, 20):
            ax.plot(need, stats.gamma.pdf(need, k, scale=1 / k), label=f"$k$ = {k}")
        ax.set(xlabel="$s'$", ylabel="$q(s')$", xlim=(0, 3))
        ax.legend()


def inequality(folder: Path) -> None:
    """Fewer, larger units are less equal, and calm the population."""
    units = np.arange(1, 13)
    with page(folder / "anazawa-inequality.png", 1, 2) as (left, right):
        for resource in ("fixed", "exponential"):
            gini = [bifurc.allocation(5, 1 / s, 5, resource=resource)["gini"] for s in units]
            left.plot(units, gini, "o-", label=f"{resource} resource")
        left.set(xlabel="$s$", ylabel="Gini coefficient", ylim=(0, 0.8), title="five individuals")
        left.legend()
        bifurc.plot(bifurc.diagram("hassell-resource", {"s": "1:12:600"}), right)
        right.set_title(r"$\lambda$ = 100")


def stability(folder: Path, count: int, boundaries: bool) -> None:
    lam = f"2:1000:{count}:log"
    charts = {
        "s": ("hassell-resource", {"s": f"1:12:{count}"}),
        # In equation 17 the threshold's variance over its squared mean is 1/k.
        "variance": (
            bifurc.Map(
                "lam*x / (1 + v*x)^(1/v)",
                domain=(0, None),
                x0=0.3,
                name="hassell-gamma, with v = 1/k",
                parameters=[
                    bifurc.Parameter("v", label=r"threshold variance $\sigma^2 / \bar s'^2$")
                ],
            ),
            {"v": f"0.05:0.7:{count}"},
        ),
        "fecundity": ("graded-fecundity", {"gamma": f"0.1:100:{count}:log", "s": 5}),
    }
    for name, (model, axis) in charts.items():
        chart = bifurc.chart(model, {"lam": lam, **axis}, boundaries=boundaries)
        bifurc.plot(chart, path=folder / f"anazawa-stability-{name}.png")


def main(folder: Path, quick: bool = False) -> dict[str, float]:
    for draw in (figure_1, figure_3, figures_4_and_5, inequality):
        draw(folder)
    stability(folder, 20 if quick else 400, boundaries=not quick)
    events = bifurc.bifurcations("hassell-resource", {"lam": "2:40", "s": 4}, max_period=1)
    return {"lam at which s = 4 loses stability": events["lam"].values[0]}
