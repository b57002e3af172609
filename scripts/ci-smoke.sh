#!/usr/bin/env bash
# A regression gate: repeats the experiment of a stored result, and compares the new result with it.
#
# usage: scripts/ci-smoke.sh [BASELINE_DIR [FLAG...]]     the flags go to `riftbench compare`
# The default baseline is simulated, so it has no noise. To record a baseline:
#     riftbench run smoke --mode sim --out results/smoke-baseline --force
# RIFTBENCH names a binary to use in place of building one, and OUT the folder for the new result.
set -euo pipefail

# shellcheck source=scripts/riftbench.sh
source "$(dirname "$0")/riftbench.sh"
baseline=${1:-$root/results/smoke-baseline}
shift || true
out=${OUT:-results/ci-smoke-$(date -u +%Y%m%d-%H%M%S)}

# A run that fails a check still gets its table, and fails there.
riftbench run "$baseline" --quiet --out "$out" >&2 || {
    status=$?
    ((status == 1)) || exit "$status"
}
riftbench compare "$baseline" "$out" "$@" | tee -a "${GITHUB_STEP_SUMMARY:-/dev/null}"
