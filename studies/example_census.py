"""Write examples/simulated-census.csv: one run of the individual-based model of sites."""

from pathlib import Path

import bifurc

PATH = Path(__file__).parent.parent / "examples" / "simulated-census.csv"
HEADER = """\
# SIMULATED, not a real census. Made by studies/example_census.py:
# clustered scramble competition with b = 20, k = 6, n = 300, seed 1.
# Its expected next count is the Hassell map with lam = 20, s = 7, a = 1/1800.
year,count
"""


def text() -> str:
    values = {"b": 20, "k": 6, "n": 300}
    run = bifurc.simulate("clustered-scramble", values, runs=1, steps=30, x0=20, seed=1)
    counts = run["population"].values[0]
    return HEADER + "".join(f"{1990 + t},{count:.0f}\n" for t, count in enumerate(counts))


if __name__ == "__main__":
    PATH.write_text(text(), encoding="utf-8")
