"""Short labels beside points, left out where they would collide."""

import numpy as np
from matplotlib.axes import Axes


class Labeller:
    """Labels that are added first take precedence."""

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        self._inches = ax.get_position().size * ax.get_figure(root=True).get_size_inches()  # type: ignore[union-attr]
        self._placed: list[tuple[float, float]] = []

    def add(self, text: str, x: float, y: float) -> None:
        fraction = (self.ax.transScale + self.ax.transLimits).transform((x, y))
        across, up = fraction * self._inches
        crowded = any(abs(across - a) < 0.33 and abs(up - b) < 0.14 for a, b in self._placed)
        if crowded or not (np.abs(fraction - 0.5) <= 0.5 + 1e-9).all():
            return
        self._placed.append((across, up))
        leftward, downward = fraction[0] > 0.08, fraction[1] > 0.94
        self.ax.annotate(
            text,
            (x, y),
            (-2.5 if leftward else 2.5, -3 if downward else 3),
            textcoords="offset points",
            ha="right" if leftward else "left",
            va="top" if downward else "bottom",
            fontsize=7,
            zorder=6,
            bbox={"facecolor": "white", "alpha": 0.6, "lw": 0, "pad": 0.4},
        )
