#!/usr/bin/env bash
# The sweeps that ship with riftbench. The same command resumes one that was interrupted.
set -euo pipefail

# shellcheck source=scripts/riftbench.sh
source "$(dirname "$0")/riftbench.sh"
protocols="--vary=protocol=cassandra,cassandra-nospec,raft,omnipaxos"
# 30 s with no majority, and load for long after it.
long=(smoke --mode emulate --set duration=150s --set fault.1.start=10s --set fault.1.end=40s)

case ${1:-} in
partition) sweep=(smoke "--vary=partition_length=5s,10s,20s,40s,80s" "$protocols") ;;
load) sweep=(steady "--vary=workload.rate=1000,10000,30000,100000,300000" "$protocols") ;;
size) sweep=(smoke "--vary=replicas=4,10,30,100" "$protocols") ;;
conflicts) sweep=(smoke "--vary=workload.conflict_rate=0,0.01,0.05,0.1,0.2") ;;
changes) sweep=(smoke --mode emulate --set workload.mix=churn "--vary=partition_length=2s,5s,10s,20s,40s,80s") ;;
cost) sweep=("${long[@]}" "--vary=hardware.tx_cost=0us,100us,300us,500us,700us,850us" "$protocols") ;;
bandwidth) sweep=("${long[@]}" "--vary=network.bandwidth=3Mbit,5Mbit,10Mbit,30Mbit,100Mbit" "$protocols") ;;
quorum-loss | constrained-election | chained)
    sweep=("$1" --mode emulate "--vary=gossip.overlay=direct,mesh" "$protocols")
    ;;
*)
    cat >&2 <<'END'
usage: scripts/sweep.sh NAME [FLAG...]     the flags, such as --mode sim or --runs 3, go to `riftbench sweep`

  partition  finality against the partition's length
  load       latency against the offered load
  size       latency, messages and CPU against the number of replicas
  conflicts  soft answers kept, against the conflict rate
  changes    the same under conflicts that arise by themselves, against the partition's length
  cost       outage and time to drain against the cost of executing a transaction
  bandwidth  the same against each replica's uplink

  quorum-loss, constrained-election, chained
             that partial partition, with and without relays
END
    exit 2
    ;;
esac
riftbench sweep "${sweep[@]}" "${@:2}"
