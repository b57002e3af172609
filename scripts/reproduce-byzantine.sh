#!/usr/bin/env bash
# Runs the paper's experiment with the two protocols that tolerate lies, on the emulated testbed: split in half, split in
# three, and split in half with a third of the replicas silent. It takes about half an hour.
#
# usage: scripts/reproduce-byzantine.sh [OUT_DIR [FLAG...]]     the flags go to each `riftbench run`
# RIFTBENCH names a binary to use in place of building one.
set -euo pipefail

# shellcheck source=scripts/riftbench.sh
source "$(dirname "$0")/riftbench.sh"
out=${1:-results/byzantine-$(date -u +%Y%m%d-%H%M%S)}
shift || true

mkdir -p "$out"
riftbench scenarios paper-testbed >"$out/halves.toml"
sed 's/^shape = .*/groups = [34, 33, 33]/' "$out/halves.toml" >"$out/thirds.toml"
printf '\n[[fault]]\nkind = "byzantine"\nbehaviour = "silent"\ncount = 33\n' | cat "$out/halves.toml" - >"$out/silent.toml"

for run in {halves,silent}/{cassandra-bft,tendermint} thirds/cassandra-bft; do
    riftbench run "$out/${run%/*}.toml" --protocol "${run#*/}" --out "$out/$run" "$@"
done
riftbench report "$out"/halves/{cassandra-bft,tendermint} --out "$out/halves/overlay"
