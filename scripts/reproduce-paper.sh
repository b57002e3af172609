#!/usr/bin/env bash
# Runs the paper's experiment three times with each of four protocols: on the emulated testbed, and then in real time
# on this machine. Each of the two gets a figure with all the protocols. It takes about 80 minutes; run nothing else
# during the second half.
#
# usage: scripts/reproduce-paper.sh [OUT_DIR [FLAG...]]     the flags go to each `riftbench run`
# SCENARIOS=paper-testbed or SCENARIOS=paper runs one half. RIFTBENCH names a binary to use in place of building one.
set -euo pipefail

# shellcheck source=scripts/riftbench.sh
source "$(dirname "$0")/riftbench.sh"
out=${1:-results/paper-$(date -u +%Y%m%d-%H%M%S)}
shift || true

status=0
for scenario in ${SCENARIOS:-paper-testbed paper}; do
    results=()
    for protocol in cassandra cassandra-nospec raft omnipaxos; do
        result=$out/$scenario/$protocol
        results+=("$result")
        riftbench run "$scenario" --protocol "$protocol" --runs 3 --out "$result" "$@" || status=$?
        # A failed check is a finding, and belongs in the figure. Anything worse ends the script.
        ((status <= 1)) || exit "$status"
    done
    riftbench report "${results[@]}" --out "$out/$scenario/overlay"
done
exit "$status"
