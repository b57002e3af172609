#!/usr/bin/env bash
# Makes a paper's evaluation section: saturation by cluster size, a partition's timeline, recovery by the partition's
# length, and soft answers kept by the workload's skew. All of it is emulated, so it is the same on any computer.
# The same command resumes it.
#
# usage: scripts/evaluation.sh [OUT_DIR]     the figures, captions and tables end up in OUT_DIR/paper
# RIFTBENCH names a binary to use in place of building one.
set -euo pipefail

# shellcheck source=scripts/riftbench.sh
source "$(dirname "$0")/riftbench.sh"
out=${1:-results/evaluation}
payloads=--vary=gossip.payload=gossip,leader
systems=("--vary=protocol=cassandra,raft,omnipaxos" "$payloads")

# A sweep resumes by itself, and has its table only once it has all its points.
sweep() {
    local folder=$out/$1
    if [[ -f $folder/sweep.csv ]]; then
        echo "$folder is finished"
    else
        riftbench sweep "${@:2}" --out "$folder"
    fi
}

draw() {
    riftbench report "${@:2}" --bare --width 85mm --force --out "$out/paper/$1"
}

sweep saturation saturation --saturate --vary replicas=3,5,9,17,33 "${systems[@]}"
sweep timeline evaluation --runs 3 --vary protocol=cassandra,raft,raft-optimistic "$payloads"
sweep recovery evaluation --runs 3 --vary partition_length=5s,10s,20s,30s "${systems[@]}"
sweep skew evaluation --runs 3 --set workload.kind=ycsb --set duration=45s \
    --vary workload.skew=0,0.5,0.8,0.99,1.2,1.5 --vary protocol=cassandra,raft-optimistic

draw saturation "$out/saturation"
draw latency "$out"/saturation/5_{cassandra_gossip,raft_gossip,raft_leader} --overlay
draw timeline "$out"/timeline/{cassandra_gossip,raft_gossip,raft_leader,raft-optimistic_gossip} \
    --overlay --panels timely,final --to 70s
draw recovery "$out/recovery"
draw skew "$out/skew"
