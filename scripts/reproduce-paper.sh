#!/usr/bin/env bash
# Runs the paper's experiment three times with each of four protocols: on the emulated testbed, and then in real time
# on this machine. The testbed also runs the control, and Raft as it is deployed. Each of the two gets a figure with all
# its systems. It takes about two hours; run nothing else during the second half.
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
    systems=(cassandra cassandra-nospec raft omnipaxos)
    [[ $scenario != paper-testbed ]] || systems+=(raft-optimistic raft-leader)
    for system in "${systems[@]}"; do
        result=$out/$scenario/$system
        results+=("$result")
        flags=(--protocol "$system")
        [[ $system != raft-leader ]] || flags=(--protocol raft --set gossip.payload=leader)
        riftbench run "$scenario" "${flags[@]}" --runs 3 --out "$result" "$@" || status=$?
        # A failed check is a finding, and belongs in the figure. Anything worse ends the script.
        ((status <= 1)) || exit "$status"
    done
    riftbench report "${results[@]}" --out "$out/$scenario/overlay"
done
exit "$status"
