# shellcheck shell=bash
# Sourced by the other scripts. Runs the binary that RIFTBENCH names, or else this checkout's.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

riftbench() {
    if [[ -n ${RIFTBENCH:-} ]]; then
        "$RIFTBENCH" "$@"
    else
        cargo run --quiet --release --manifest-path "$root/Cargo.toml" -- "$@"
    fi
}
