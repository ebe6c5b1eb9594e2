"""What the studies share: a page of panels in the library's own look, and where it is saved."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

FIGURES = Path(__file__).parent.parent / "figures"


@contextmanager
def page(path: Path, rows: int = 1, columns: int = 1, height: float = 2.7) -> Iterator[list[Axes]]:
    """Yields the panels, lettered if there are several, and saves them afterwards."""
    with matplotlib.style.context(["default", "bifurc.journal"]):
        figure = Figure(figsize=(7 if columns > 1 else 4.6, height), layout="constrained")
        panels = list(figure.subplots(rows, columns, squeeze=False).flat)
        yield panels
        for letter, ax in zip("abcdefghijkl", panels if len(panels) > 1 else (), strict=False):
            ax.set_title(f"({letter})", loc="left")
        figure.savefig(path, dpi=200)
