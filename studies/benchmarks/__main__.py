"""python -m studies.benchmarks [sweeps] [analyses] [startup] [scaling]"""

import importlib
import logging
import sys

PARTS = ("sweeps", "analyses", "startup", "scaling")

logging.getLogger("bifurc").setLevel(logging.ERROR)
print("| work | measured | target |\n|---|---|---|")
for part in sys.argv[1:] or PARTS:
    importlib.import_module(f"studies.benchmarks.{part}").main()
