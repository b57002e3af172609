#!/usr/bin/env bash
# The sweeps that ship with riftbench. The same command resumes one that was interrupted.
set -euo pipefail

# shellcheck source=scripts/riftbench.sh
source "$(dirname "$0")/riftbench.sh"
protocols="--vary=protocol=cassandra,cassandra-nospec,raft"

case ${1:-} in
partition) sweep=(smoke "--vary=partition_length=5s,10s,20s,40s,80s" "$protocols") ;;
load) sweep=(steady "--vary=workload.rate=1000,10000,30000,100000,300000" "$protocols") ;;
size) sweep=(smoke "--vary=replicas=4,10,30,100" "$protocols") ;;
conflicts) sweep=(smoke "--vary=workload.conflict_rate=0,0.01,0.05,0.1,0.2") ;;
*)
    cat >&2 <<'END'
usage: scripts/sweep.sh NAME [FLAG...]     the flags, such as --mode sim or --runs 3, go to `riftbench sweep`

  partition  finality against the partition's length
  load       latency against the offered load
  size       latency, messages and CPU against the number of replicas
  conflicts  changed soft answers against the conflict rate
END
    exit 2
    ;;
esac
riftbench sweep "${sweep[@]}" "${@:2}"
