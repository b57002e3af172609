#!/usr/bin/env python3
"""Measures the emulator's error: runs each case in mode local, and in mode emulate as calibrated here.

A shared machine's speed drifts, so each round of runs has a calibration of its own, between its two long runs.
It prints a Markdown table, and takes about an hour. Run nothing else meanwhile. What is already in OUT_DIR is kept,
so the same command resumes. RIFTBENCH names a binary to use in place of building one.
"""

import argparse
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

SMALL = """
replicas = 10
duration = "30s"
warmup = "3s"
workload.rate = 1000
fault = [{ kind = "partition", start = "12s", end = "22s" }]
"""


@dataclass(frozen=True)
class Check:
    """A figure of a run's summary, and the error that it may have: a share, or else `floor` in its own unit."""

    label: str
    key: str
    share: float
    floor: float = 0
    scale: float = 1


@dataclass(frozen=True)
class Case:
    name: str
    scenario: str
    checks: tuple[Check, ...]
    flags: tuple[str, ...] = ()


def riftbench(*arguments: str | Path) -> str:
    manifest = str(Path(__file__).resolve().parent.parent / "Cargo.toml")
    binary = os.environ.get("RIFTBENCH")
    program = [binary] if binary else ["cargo", "run", "--quiet", "--release", "--manifest-path", manifest, "--"]
    done = subprocess.run([*program, *arguments], stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        sys.exit(f"{done.stdout}riftbench {arguments[0]} ended with status {done.returncode}")
    return done.stdout


def cases() -> list[Case]:
    small = (
        Check("steady p50, ms", "steady_p50_ms", 0.10),
        Check("sent, MB", "net_bytes", 0.05, scale=1e6),
        Check("drain, ms", "backlog_drained_ms", 0.25, floor=300),
    )
    large = (
        Check("steady p50, ms", "steady_p50_ms", 0.15),
        Check("steady CPU, millicores", "steady_cpu_cores", 0.15, scale=1e-3),
        Check("drain, ms", "backlog_drained_ms", 0.25),
    )
    paper = riftbench("scenarios", "paper")
    return [
        Case("40ms", SMALL, small, ("--set", "network.latency=40ms")),
        Case("20Mbit", SMALL, small, ("--set", "network.bandwidth=20Mbit")),
        Case("1%-loss", SMALL, small, ("--set", "network.loss=0.01")),
        Case("paper-cassandra", paper, large),
        Case("paper-raft", paper, large, ("--protocol", "raft")),
    ]


def run(case: Case, out: Path, mode: str, seed: int, hardware: str = "", *settings: str) -> dict[str, Any]:
    """The summary of one run."""
    folder = out / f"{case.name}-{mode}-{seed}"
    if not (folder / "report.html").exists():
        print(folder.name, file=sys.stderr)
        scenario = out / f"{folder.name}.toml"
        scenario.write_text(case.scenario + hardware)
        flags = [*case.flags, *(word for setting in settings for word in ("--set", setting))]
        riftbench("run", scenario, "--mode", mode, "--seed", str(seed), "--quiet", "--force", "--out", folder, *flags)
    summary: dict[str, Any] = json.loads((folder / "run-1" / "summary.json").read_text())
    return summary


def calibration(out: Path, seed: int) -> str:
    file = out / f"hardware-{seed}.toml"
    if not file.exists():
        file.write_text(riftbench("calibrate"))
    return file.read_text()


def emulate(case: Case, out: Path, seed: int) -> dict[str, Any]:
    """Gives the emulated replicas what the real ones had: the same cores, and the buffers that the system granted."""
    real = out / f"{case.name}-local-{seed}"
    cores = json.loads((real / "summary.json").read_text())["machine"]["cores"]
    replicas = len((real / "run-1" / "replicas.csv").read_text().splitlines()) - 1
    sharing = f"hardware.replicas_per_core={-(-replicas // cores)}"
    buffers = f"tuning.socket_buffer_bytes={run(case, out, 'local', seed)['socket_buffer_bytes']}"
    return run(case, out, "emulate", seed, calibration(out, seed), sharing, buffers, "tuning.threads=1")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", metavar="OUT_DIR", type=Path)
    parser.add_argument("--runs", type=int, default=3, help="for each case and mode (default: 3)")
    parser.add_argument("--only", default="", metavar="PATTERN", help="the cases whose name matches")
    arguments = parser.parse_args()
    out: Path = arguments.out
    seeds = range(1, arguments.runs + 1)
    chosen = [case for case in cases() if re.search(arguments.only, case.name)]
    if not chosen or not seeds:
        parser.error("there is nothing to run")
    out.mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        for case in chosen:
            if case is chosen[-1]:
                calibration(out, seed)
            run(case, out, "local", seed)
    # Virtual time does not mind company.
    with ThreadPoolExecutor(2) as pool:
        pending = [[pool.submit(emulate, case, out, seed) for seed in seeds] for case in chosen]
    emulated = [[future.result() for future in futures] for futures in pending]
    real = [[run(case, out, "local", seed) for seed in seeds] for case in chosen]

    print("| case | figure | `local` | `emulate` | error | aim | met |\n|---|---|--:|--:|--:|--:|---|")
    missed = False
    for case, *sides in zip(chosen, real, emulated, strict=True):
        for check in case.checks:
            values = [[summary[check.key] / check.scale for summary in side] for side in sides]
            truth, guess = map(mean, values)
            met = abs(guess - truth) <= max(check.share * truth, check.floor)
            missed |= not met
            cells = " | ".join(f"{mean(side):,.0f} ({min(side):,.0f}–{max(side):,.0f})" for side in values)
            aim = f"{check.share:.0%}" + (f" or {check.floor:.0f}" if check.floor else "")
            print(
                f"| {case.name} | {check.label} | {cells} | {guess / truth - 1:+.1%} | {aim} | {'yes' if met else 'no'} |"
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
