#!/usr/bin/env bash
# Runs the paper's experiment three times with each of three protocols, and draws them in one figure.
# It takes about 45 minutes. Run nothing else meanwhile.
#
# usage: scripts/reproduce-paper.sh [OUT_DIR [FLAG...]]     the flags go to each `riftbench run`
# RIFTBENCH names a binary to use in place of building one.
set -euo pipefail

# shellcheck source=scripts/riftbench.sh
source "$(dirname "$0")/riftbench.sh"
out=${1:-results/paper-$(date -u +%Y%m%d-%H%M%S)}
shift || true

status=0
results=()
for protocol in cassandra cassandra-nospec raft; do
    results+=("$out/$protocol")
    riftbench run paper --protocol "$protocol" --runs 3 --out "$out/$protocol" "$@" || status=$?
    # A failed check is a finding, and belongs in the figure. Anything worse ends the script.
    ((status <= 1)) || exit "$status"
done
riftbench report "${results[@]}" --out "$out/overlay"
exit "$status"
