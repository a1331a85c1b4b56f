"""Run the benchmarks from the project's folder, and print their results as Markdown tables.

Each part is a module of this package with a function `main(plots)`, where `plots` is a folder.
"""

import argparse
import importlib
import platform
import warnings
from pathlib import Path

import mesa

from pde_companion import AccuracyWarning

PARTS = (
    "cells",
    "integrators",
    "own",
    "terms",
    "pde",
    "memory",
    "start",
    "files",
    "checkpoints",
    "sweeps",
    "app",
    "soak",
    "accuracy",
    "survey",
    "persistence",
    "fits",
    "real_fits",
    "wells",
)


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all"
    )
    parser.add_argument(
        "--plots", type=Path, default=Path("build/benchmarks"), help="the folder for plots"
    )
    arguments = parser.parse_args()
    for part in arguments.parts:
        if part not in PARTS:
            parser.error(f"there is no part {part!r}; choose from {', '.join(PARTS)}")
    return arguments


def main() -> None:
    arguments = read_arguments()
    arguments.plots.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", AccuracyWarning)  # Fixed steps are measured on purpose.
    print(f"Python {platform.python_version()}, Mesa {mesa.__version__}, {platform.machine()}")
    for part in arguments.parts or PARTS:
        print(f"\n## {part}\n", flush=True)
        importlib.import_module(f"benchmarks.{part}").main(arguments.plots)


if __name__ == "__main__":
    main()
