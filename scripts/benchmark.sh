#!/usr/bin/env bash
# Runs the benchmarks and prints their figures as Markdown. benchmarks/README.md gives the method.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

usage() {
    cat <<'END'
usage: scripts/benchmark.sh [gossip] [floor] [micro]

  gossip  riftbench's gossip beside iroh-gossip and libp2p-gossipsub (under 5 minutes)
  floor   the paper scenario's CPU against a bare QUIC tree (about 5 minutes)
  micro   the state machine and the codec (seconds)

With no argument it runs all three. Set PAPER_RESULT to the folder of an earlier
`riftbench run paper` on this machine, and `floor` uses that instead of a new run.
END
}

fail() {
    echo "benchmark.sh: $*" >&2
    exit 1
}

need() {
    for tool; do
        command -v "$tool" >/dev/null || fail "\`$tool\` is not installed; benchmarks/README.md lists what is needed"
    done
}

# Usage: in_benchmarks CARGO_COMMAND [ARGUMENT...]
in_benchmarks() {
    cargo "$1" --manifest-path "$root/benchmarks/Cargo.toml" "${@:2}"
}

steady_cores() {
    jq -e 'select(.name == "paper") | .figures.steady_cpu_cores.value | numbers' "$1/summary.json" ||
        fail "$1/summary.json gives no steady CPU; it must come from a \`local\` run of the paper scenario"
}

gossip() {
    printf '## Gossip\n\n'
    in_benchmarks run --release --example benchmarks -- gossip
}

floor() {
    local result=${PAPER_RESULT:-} floor paper
    floor=$(in_benchmarks run --release --example benchmarks -- floor | jq -e .cores)
    if [[ -z $result ]]; then
        result=$root/results/benchmark-$(date +%Y%m%d-%H%M%S)
        (cd "$root" && cargo run --release -- run paper --out "$result") >&2
    fi
    paper=$(steady_cores "$result")
    printf '## Floor\n\n| floor, cores | paper scenario, steady cores | scenario ÷ floor |\n| ---: | ---: | ---: |\n'
    LC_ALL=C awk -v floor="$floor" -v paper="$paper" \
        'BEGIN { printf "| %.3f | %.3f | **%.2f×** |\n\n", floor, paper, paper / floor }'
}

micro() {
    local report
    report=$(in_benchmarks bench --package riftbench-micro -- --color never)
    echo "$report" >&2
    printf '## State machine and codec\n\n'
    LC_ALL=C awk -f "$root/benchmarks/micro/ratios.awk" <<<"$report"
}

(($#)) || set -- gossip floor micro

# Whatever can be refused is refused before the first long build or run.
for part; do
    case $part in
    gossip) need cargo unshare ip nft ;;
    floor)
        need cargo jq awk
        [[ -z ${PAPER_RESULT:-} ]] || steady_cores "$PAPER_RESULT" >/dev/null
        ;;
    micro) need cargo awk ;;
    -h | --help)
        usage
        exit
        ;;
    *)
        usage >&2
        fail "there is no benchmark called \`$part\`"
        ;;
    esac
done

for part; do
    "$part"
done
