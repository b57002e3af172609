#!/usr/bin/env bash
# Submits a sweep as a Slurm job array, with a task for each part. The same command resumes it.
set -euo pipefail

# shellcheck source=scripts/riftbench.sh
source "$(dirname "$0")/riftbench.sh"

usage() {
    cat >&2 <<END
error: $1

usage: scripts/sweep-slurm.sh PARTS [--shared] [SBATCH_FLAG...] -- SWEEP_ARGUMENT...

  scripts/sweep-slurm.sh 4 --time=30 -- smoke --vary replicas=4,10,30,100 --out results/size

Each part gets a whole node. For a sweep in virtual time, --shared lets other jobs use it too.
Every node must see the folder of --out, and the executable: \$RIFTBENCH, or else this checkout's.
END
    exit 2
}

[[ ${1:-} =~ ^[1-9][0-9]*$ ]] || usage "PARTS must be a whole number of 1 or more"
parts=$1
shift
# riftbench keeps a sweep's own parts away from a run in real time. Only Slurm can keep other jobs away.
exclusive=yes
flags=(--job-name=riftbench "--array=1-$parts")
while (($#)) && [[ $1 != -- ]]; do
    if [[ $1 == --shared ]]; then exclusive=; else flags+=("$1"); fi
    shift
done
(($# > 1)) || usage "the arguments of \`riftbench sweep\` must follow --"
shift

# These slips would otherwise show only after the wait in the queue.
has_out=
for argument; do
    case $argument in
    --out | --out=*) has_out=yes ;;
    --shard | --shard=*) usage "leave out --shard, as each task has its own" ;;
    esac
done
[[ $has_out ]] || usage "the parts need a folder to share; add --out DIR"
command -v sbatch >/dev/null || usage "there is no sbatch here; run this on a login node"

# It is built here once, because all parts must run the same build.
if [[ -z ${RIFTBENCH:-} ]]; then
    cargo build --quiet --release --manifest-path "$root/Cargo.toml"
    RIFTBENCH=${CARGO_TARGET_DIR:-$root/target}/release/riftbench
fi
program=$(type -P "$RIFTBENCH") || usage "$RIFTBENCH is not an executable"

sbatch ${exclusive:+--exclusive} "${flags[@]}" <<END
#!/usr/bin/env bash
exec $(printf '%q' "$(realpath "$program")") sweep --shard "\$SLURM_ARRAY_TASK_ID/$parts" $(printf '%q ' "$@")
END
