#!/usr/bin/env bash
# Runs etcd and Redis as a user who is not root. It needs Debian's etcd-server, redis-server, redis-sentinel and libfaketime.
#
# usage: scripts/test-servers.sh BIN
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
install -m 755 "${1:?usage: scripts/test-servers.sh BIN}" "$work/riftbench"
cd "$work"
riftbench=(env HOME="$work" TMPDIR="$work" ./riftbench)
if ((EUID == 0)); then
    chown nobody "$work"
    riftbench=(setpriv --reuid nobody --regid nogroup --clear-groups "${riftbench[@]}")
fi

cat >leader.toml <<'TOML'
replicas = 3
duration = "14s"
workload.rate = 60
fault = [{ kind = "partition", groups = [2, 1], target = "proposer", start = "3s", end = "11s" }]
TOML

# usage: holds FILE PATTERN...
holds() {
    for pattern in "${@:2}"; do
        grep -Eq "$pattern" "$1" || { echo "no '$pattern' in $1:" && cat "$1" && exit 1; }
    done
}

echo "etcd beside Raft, each with its leader cut off"
"${riftbench[@]}" sweep leader.toml --vary protocol=etcd,raft --quiet --out pair
holds pair/etcd/run-1/summary.json '"linearizable": true' '"frames_dropped": [1-9]'
victim=$(sed -n 's/.*,proposer,replica \([0-9]\),.*/\1/p' pair/etcd/run-1/events.csv)
holds pair/etcd/run-1/events.csv "election,replica $victim leads" "election,replica [^$victim] leads"
holds "pair/etcd/run-1/logs/n$victim.log" 'became leader'
holds pair/table.md 'Workload .*lin-kv.*twitter'
"${riftbench[@]}" compare pair/etcd pair/raft >compared.md
holds compared.md 'Steady finality, p50'

echo "A wrong clock, which Sentinel notices and etcd cannot be given"
clock=(run leader.toml --quiet --set duration=3s --set 'fault=[{ kind = "clock", count = 3, start = 1, offset = "30s", rate = 2 }]')
"${riftbench[@]}" "${clock[@]}" --server redis-sentinel --out tilted
holds tilted/run-1/logs/n0.log 'tilt mode entered'
if "${riftbench[@]}" "${clock[@]}" --server etcd --out deaf 2>refusal; then exit 1; fi
holds refusal 'is a Go program'

echo "Redis, with its primary cut off"
status=0
"${riftbench[@]}" run leader.toml --server redis-sentinel --set workload.kind=g-set --set workload.settle=5s \
    --set duration=25s --set fault.1.end=22s --quiet --out redis || status=$?
((status == 1))
holds redis/run-1/summary.json '"verdict": "lost"' '"lost_writes": [1-9]'
