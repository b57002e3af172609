#!/usr/bin/env bash
# Holds riftbench's fault injector against the kernel's. It runs `smoke` on two hosts that are network namespaces, once
# with the partition injected and once with the same one cut by nftables, and prints the curves as Markdown.
#
# usage: scripts/compare-nftables.sh RIFTBENCH OUT [RUNS]
#
# It needs root, and installs the Debian packages that are missing. Each of the RUNS (3) takes about 45 s.
set -euo pipefail
# shellcheck source=scripts/namespaces.sh
source "$(dirname "${BASH_SOURCE[0]}")/namespaces.sh"

runs=${3:-3}
[[ -f ${1:-} && -x $1 && -n ${2:-} && $runs =~ ^[1-9][0-9]*$ ]] || fail "usage: $0 RIFTBENCH OUT [RUNS]"
[[ ! -e $2 ]] || fail "$2 already exists"
isolate $((60 + runs * 120)) nftables "$@"
riftbench=$(realpath "$1")
out=$(realpath -m "$2")
cd "$work"
export LC_ALL=C

# Each half of `smoke` has a host to itself, so the partition is the link between them.
cut_at=6
heal_at=12
start_hosts 2
printf 'h1\nh2\n' >hosts

smoke() {
    "$riftbench" run smoke --quiet --runs "$runs" --mode cluster --hosts hosts --ssh-config ssh_config "$@" >&2
}

sleep_until() {
    sleep "$(awk -v start="$1" -v at="$2" -v now="$EPOCHREALTIME" \
        'BEGIN { wait = start + at - now; printf "%.3f", (wait > 0 ? wait : 0) }')"
}

smoke --out "$out/injected"

smoke --out "$out/nftables" --external-partitions &
orchestrator=$!
for ((run = 1; run <= runs; run++)); do
    log=$out/nftables/run-$run/logs/host-1.log
    eventually 90 grep -q 'the load starts' "$log" || fail "run $run did not start"
    start=$(awk '/the load starts/ { print $NF }' "$log")
    sleep_until "$start" "$cut_at"
    # Packets are dropped as they arrive, so that no sender is told, as on a real network.
    for host in 1 2; do
        ip netns exec "h$host" nft -f - <<END &
table ip cut {
    chain input {
        type filter hook input priority 0
        ip saddr 10.77.0.$((3 - host)) drop
    }
}
END
    done
    sleep_until "$start" "$heal_at"
    ip netns exec h1 nft delete table ip cut &
    ip netns exec h2 nft delete table ip cut
done
wait "$orchestrator"

"$riftbench" report "$out/injected" "$out/nftables" --out "$out/overlay" >&2

echo '| second | soft, injected | soft, nftables | final, injected | final, nftables |'
echo '|---|---|---|---|---|'
awk -F, -v runs="$runs" '
    FNR == 1 { for (i = 1; i <= NF; i++) column[$i] = i; side = (++files > runs); next }
    { soft[side, $1] += $column["soft"] / runs; final[side, $1] += $column["final"] / runs; if ($1 > last) last = $1 }
    END {
        for (s = 0; s <= last; s++)
            printf "| %d | %.0f | %.0f | %.0f | %.0f |\n", s, soft[0, s], soft[1, s], final[0, s], final[1, s]
    }' "$out"/{injected,nftables}/run-*/timeseries.csv

printf '\n| mean (lowest to highest) | injected | nftables |\n|---|---|---|\n'
jq --raw-output --slurp '
    def short: . * 1000 | round / 1000 | if . > 10 then round else . end;
    def cell: "\(.mean | short) (\(.min | short) to \(.max | short))";
    ("steady_p50_ms", "fault_soft_share", "fault_final_share", "fault_soft_p50_ms", "first_final_after_heal_ms",
        "backlog_drained_ms", "max_final_ms", "peak_tps_5s") as $key
    | "| `\($key)` | \(map(.figures[$key] | cell) | join(" | ")) |"' "$out"/{injected,nftables}/summary.json
