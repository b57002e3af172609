#!/usr/bin/env python3
"""Runs ping and iperf3 as servers, and prints what they see beside what the scenario says.

usage: scripts/validate-hub.py RIFTBENCH     needs Debian's iputils-ping and iperf3; 3 minutes; run nothing meanwhile

It fails if a delay, a loss or a bandwidth is off by over a tenth. The hub's own speed is only printed.
"""

import json
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

# Any node will do as the client, since only the servers' own output is read.
CLIENT = Path(__file__).resolve().parent.parent / "examples" / "nodes" / "primary.py"
SECONDS = 10


def run(network: str, script: str) -> tuple[str, str]:
    """What replica 1 prints as it runs `script` against an iperf3 on replica 0, and the evidence of any overload."""
    commands = ["{if_first:iperf3 --server}", f"{{unless_first:sh -c 'sleep 1; {script}; sleep 1000'}}"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "client.py").write_text(CLIENT.read_text())
        (folder / "link.toml").write_text(
            f"replicas = 2\nduration = {SECONDS + 5}\nworkload.rate = 5\nnetwork = {{ {network} }}\n"
            f"server.commands = {json.dumps(commands)}\nserver.client = 'python3 client.py'\n"
        )
        command = [sys.argv[1], "run", str(folder / "link.toml"), "--quiet", "--out", str(folder / "out")]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
        if done.returncode:
            sys.exit(done.stdout + done.stderr)
        overload = json.loads((folder / "out" / "summary.json").read_text())["overload_reason"]
        return (folder / "out" / "run-1" / "logs" / "n1.log").read_text(), overload or ""


def round_trips(printed: str) -> list[float]:
    return [float(time) for time in re.findall(r"time=([\d.]+) ms", printed)]


def ping(network: str) -> float:
    """The median round trip, in milliseconds."""
    return statistics.median(round_trips(run(network, f"ping -i 0.01 -w {SECONDS} {{first_address}}")[0]))


def iperf(network: str, flags: str = "--omit 2") -> tuple[Any, str]:
    """What the receiver saw. By default, TCP's first two seconds are left out."""
    printed, overload = run(network, f"iperf3 --client {{first_address}} --json --time {SECONDS - 2} {flags}")
    return json.loads(printed)["end"]["sum_received"], overload


def megabits(network: str) -> float:
    return float(iperf(network)[0]["bits_per_second"] / 1e6)


def main() -> int:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    echoes = run("loss = 0.1", "ping -q -i 0.002 -c 3000 -W 1 {first_address}")[0]
    rows = [
        ("1 ms each way: ping's median, ms", 2, ping("latency = '1ms'")),
        ("40 ms each way: ping's median, ms", 80, ping("latency = '40ms'")),
        ("10 ms, and 10 ms of jitter: ping's median, ms", 30, ping("latency = '10ms', jitter = '10ms'")),
        ("10% loss each way: pings lost, %", 19, float(re.findall(r"([\d.]+)% packet loss", echoes)[0])),
        ("2% loss: iperf3's UDP lost, %", 2, iperf("loss = 0.02", "--udp --bitrate 50M")[0]["lost_percent"]),
        ("10 Mbit: iperf3's TCP, Mbit/s", 10, megabits("bandwidth = '10Mbit'")),
        ("100 Mbit and 20 ms: iperf3's TCP, Mbit/s", 100, megabits("bandwidth = '100Mbit', latency = '20ms'")),
        ("1 Gbit: iperf3's TCP, Mbit/s", 1000, megabits("bandwidth = '1Gbit'")),
    ]
    print("| link, and what is measured | scenario | seen |\n|---|--:|--:|")
    for what, wanted, seen in rows:
        print(f"| {what} | {wanted} | {seen:.4g} |")

    own, through = run("", "ping -i 0.01 -w 5 {address}; echo hub; ping -i 0.01 -w 5 {first_address}")[0].split("hub")
    bare, carried = (statistics.median(round_trips(printed)) for printed in (own, through))
    print(f"\nWith no delay, a round trip takes {carried:.3f} ms through the hub, and {bare:.3f} ms on loopback.")
    received, overload = iperf("")
    print(f"With no limit, TCP gets {received['bits_per_second'] / 1e6:.0f} Mbit/s. The result says: {overload}")
    return int(any(abs(seen - wanted) > wanted / 10 for _, wanted, seen in rows))


if __name__ == "__main__":
    sys.exit(main())
