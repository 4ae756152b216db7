"""Run the benchmarks, and print their tables as Markdown."""

import argparse
import importlib
import os
import platform
import sys
from importlib import metadata
from pathlib import Path

sys.path.insert(1, str(Path(__file__).resolve().parents[1]))

BENCHMARKS = {
    "large_portfolios": "large",
    "large_risk_parity": "large",
    "large_graphs": "large",
    "public_instances": "large",
    "many_items": "large",
    "subproblem": "large",
    "real_gates": "large",
    "weighted_proofs": "weights",
    "weighted_gaps": "weights",
    "chang": "weights",
    "sectors": "constraints",
    "penalties": "constraints",
    "qiskit": "speed",
    "rotation": "speed",
    "whole_search": "speed",
    "compiled": "compiled",
    "linear_solve": "speed",
    "first_run": "machine",
    "busy_cores": "machine",
    "qaoa": "simulation",
    "gradients": "simulation",
    "training": "simulation",
    "optimality": "queries",
    "narrow_registers": "queries",
    "relaxed_portfolios": "relaxed",
    "relaxed_risk_parity": "relaxed",
    "relaxed_subsets": "relaxed",
    "relaxed_gates": "relaxed",
    "hard_and_soft": "queries",
    "warm_start": "queries",
    "ramp": "starts",
    "error_corrected": "gates",
    "admm": "risk_parity",
    "crossover": "risk_parity",
    "cnots": "gates",
    "dicke_depth": "gates",
    "many_controls": "gates",
    "squares": "gates",
    "signal": "gates",
    "truncation": "gates",
    "noisy_rotation": "noise",
    "sampler": "noise",
    "fake_ibm": "noise",
    "placement": "routing",
    "routing": "routing",
}


def main():
    parser = argparse.ArgumentParser(prog="python tests/benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"there is no {min(unknown)!r}; choose from {', '.join(BENCHMARKS)}")
    from real_data import data_names

    if not data_names("orlib/*"):
        parser.error("set QCHOOSE_DATA to the folder of the real data; see docs/contributing.md")
    packages = ("qchoose", "pennylane", "pennylane-lightning", "jax", "numba", "numpy")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(f"{name} {metadata.version(name)}" for name in packages))
    for name in names:
        benchmark = getattr(importlib.import_module(BENCHMARKS[name]), name)
        print(f"\n## {name}\n\n{' '.join(benchmark.__doc__.split())}\n", flush=True)
        benchmark()


if __name__ == "__main__":
    main()
