"""Runs the named benchmarks, or all. The exit status is 1 if a target is missed."""

import os
import sys
from importlib import import_module

NAMES = (
    "structure",
    "placement",
    "reading",
    "checking",
    "diagnosis",
    "field",
    "outright",
    "causes",
    "plausibility",
    "real",
    "watching",
    "overview",
    "workbench",
    "balancing",
    "designing",
    "campaigns",
    "estimation",
    "recognition",
)


def main(names: list[str]) -> int:
    for name in (name for name in names if name.startswith("real=")):
        os.environ["REAL_RECORDS"] = name.removeprefix("real=")
    names = [name.split("=")[0] for name in names]
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.")
    # One thread each, so that CPU time is the time that a user waits.
    os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    # An installed package has its modules compiled.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    missed = False
    for name in names or NAMES:
        print(f"\n{name}")
        for what, measured, target, met in import_module(f"benchmarks.{name}").run():
            verdict = "" if met is None else f" (target {target}: {'met' if met else 'MISSED'})"
            print(f"  {what}: {measured}{verdict}", flush=True)
            missed |= met is not None and not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
