"""`python -m benchmarks [NAME ...]` prints the tables of docs/benchmarks.md."""

import os
import sys
from importlib import import_module

NAMES = (
    "regression",
    "safety",
    "scenarios",
    "speed",
    "random_layouts",
    "modes",
    "noise",
    "awkward",
    "manoeuvres",
    "docking",
    "unknown",
    "rivals",
    "chained",
    "any_goal",
    "kept",
    "laser",
    "laser_load",
    "gazebo",
    "traffic",
    "growth",
    "maps",
    "cpu",
)

if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"no benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}")
    for name in sys.argv[1:] or NAMES:
        module = import_module(f"benchmarks.{name}")
        print(f"## {name}\n\n{module.__doc__}\n", flush=True)
        module.main()
