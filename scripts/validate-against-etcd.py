#!/usr/bin/env python3
"""Runs etcd, and the emulated Raft with etcd's timers, on the same scenarios, and prints their figures side by side.

usage: scripts/validate-against-etcd.py RIFTBENCH OUT     needs etcd-server; 12 minutes; run nothing meanwhile

Results that are already in OUT are used again.
"""

import json
import subprocess
import sys
from pathlib import Path

COMMON = """
replicas = 5
duration = "25s"
warmup = "2s"
runs = 5
workload.rate = 100
"""
FAULT = 'network.latency = "5ms"\n[[fault]]\nstart = "8s"\nend = "16s"\ntarget = "proposer"\n'
SCENARIOS = {
    "leader cut off": FAULT + 'kind = "partition"\ngroups = [4, 1]',
    "leader crashed": FAULT + 'kind = "crash"',
    "leader paused": FAULT + 'kind = "pause"',
    "three regions": """region = [
        { name = "america", latency = { america = "1ms", europe = "40ms", asia = "80ms" } },
        { name = "europe", latency = { europe = "1ms", asia = "110ms" } },
        { name = "asia", latency = { asia = "1ms" } },
    ]""",
}
# Our Raft always has pre-vote. etcd proposes each request at once, which is as near as the shortest timers come.
SYSTEMS = {
    "etcd": ["--server", "etcd", "--set", 'server.args=["--pre-vote"]'],
    "raft": [
        *["--protocol", "raft", "--mode", "emulate", "--set", "gossip.payload=leader"],
        *["--set", "raft.lease=1s", "--set", "raft.heartbeat=100ms"],
        *["--set", "raft.propose_timer=1ms", "--set", "tuning.batch_interval=1ms"],
    ],
}
FIGURES = {"steady_p50_ms": "p50, ms", "outage_s": "outage, s", "longest_stall_ms": "longest stall, ms"}


def cell(summary: Path, key: str) -> str:
    figure = json.loads(summary.read_text())["figures"][key]
    value, low, high = (f"{figure[part]:,.{1 if figure['max'] < 100 else 0}f}" for part in ("value", "min", "max"))
    return value if low == high else f"{value} ({low} to {high})"


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    out = Path(sys.argv[2])
    out.mkdir(parents=True, exist_ok=True)
    print("| scenario | system | " + " | ".join(FIGURES.values()) + " |\n|---|---|" + "--:|" * len(FIGURES))
    for title, keys in SCENARIOS.items():
        scenario = out / f"{title.replace(' ', '-')}.toml"
        scenario.write_text(COMMON + keys)
        for system, flags in SYSTEMS.items():
            result = out / f"{scenario.stem}-{system}"
            if not (result / "summary.json").exists():
                command = [sys.argv[1], "run", str(scenario), *flags, "--quiet", "--force", "--out", str(result)]
                subprocess.run(command, stdout=sys.stderr, timeout=900, check=True)
            print(f"| {title} | {system} | " + " | ".join(cell(result / "summary.json", key) for key in FIGURES) + " |")


if __name__ == "__main__":
    main()
