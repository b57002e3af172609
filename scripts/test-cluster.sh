#!/usr/bin/env bash
# Tests mode `cluster` against a real sshd and a real Slurm, on hosts that are network namespaces.
#
# usage: scripts/test-cluster.sh RIFTBENCH [OUT]
#
# It needs root, and installs the Debian packages that are missing. OUT keeps the results.
set -euo pipefail
# shellcheck source=scripts/namespaces.sh
source "$(dirname "${BASH_SOURCE[0]}")/namespaces.sh"

[[ -f ${1:-} && -x $1 ]] || fail "usage: $0 RIFTBENCH [OUT]"
isolate 300 "munge slurm-client slurmctld slurmd" "$@"
riftbench=$(realpath "$1")
out=$(realpath -m "${2:-$work/results}")
cd "$work"

over_ssh=(--mode cluster --hosts hosts --ssh-config ssh_config)
under_slurm=(--mode cluster --slurm --state-dir "$work/state")

begin() {
    name=$1
    echo "[$SECONDS s] $name"
}

# Becomes `riftbench run`, so call it in a subshell.
launch() {
    exec "$riftbench" run --quiet --force --out "$out/$name" "$@" >"$name.txt" 2>&1
}

# ends STATUS PID
ends() {
    local status=0
    wait "$2" 2>/dev/null || status=$?
    ((status == $1)) || fail "$name: exit status $status, not $1: $(<"$name.txt")"
    eventually 5 nothing_runs || fail "$name: left behind: $(pgrep -a riftbench)"
}

# run STATUS ARGUMENT...
run() {
    launch "${@:2}" &
    ends "$1" $!
}

nothing_runs() {
    ! pgrep --runstates D,R,S,T --exact riftbench
}

says() {
    grep -Eq -- "$1" "$name.txt" || fail "$name: expected \"$1\" in: $(<"$name.txt")"
}

holds() {
    jq -e "$1" "$out/$name/run-1/summary.json" >/dev/null || fail "$name: not true: $1"
}

# Starts a long run, and returns once one of its replicas is frozen.
launch_and_wait_for_pause() {
    launch long.toml "$@" &
    orchestrator=$!
    eventually 40 pgrep --runstates T --exact riftbench || fail "$name: no replica froze: $(<"$name.txt")"
}

cat >long.toml <<'END'
replicas = 6
duration = "60s"
workload.rate = 300
fault = [{ kind = "pause", start = "3s", replicas = [5] }]
END
cat >short.toml <<'END'
replicas = 6
duration = "4s"
workload.rate = 300
fault = [{ kind = "crash", start = "1s", end = "2s", count = 6 }]
END
"$riftbench" trace export short.toml --rate 5000 --out trace.csv

start_hosts 3
printf 'h1\nroot@h2\n10.77.0.3\n' >hosts

begin ssh-smoke
run 0 smoke --history "${over_ssh[@]}"
holds '[.hosts[].address] == ["10.77.0.1", "10.77.0.2", "10.77.0.3"] and .packet_bytes == 1350'
holds 'all(.hosts[]; .clock_error_ms < 50 and (.clock_offset_ms | fabs) < 50 and (.clock_drift_ms | fabs) < 50)'

begin ssh-restart-with-trace
copies=(home\ h?/.cache/riftbench/*/riftbench)
kept=$(stat -c %i "${copies[0]}")
echo 'not riftbench' >"${copies[1]}"
run 0 short.toml --trace trace.csv --first-port 7000 --state-dir "$work/it's \$(a) dir" "${over_ssh[@]}"
[[ $(stat -c %i "${copies[0]}") == "$kept" ]] || fail "$name: a good executable was copied again"
cmp "$riftbench" "${copies[1]}" || fail "$name: a damaged executable was not replaced"
rmdir "it's \$(a) dir" || fail "$name: the state folder is missing or not empty"

begin ssh-bad-hosts
printf '#!/bin/sh\necho "riftbench agent 0.0.1 (control format 0)"\nexec cat\n' >"old 'build'"
chmod +x "old 'build'"
printf 'h1\n10.77.0.99\nh2 program="%s"\n' "$work/old 'build'" >bad-hosts
run 2 short.toml --mode cluster --hosts bad-hosts --ssh-config ssh_config
says 'host 10.77.0.99: no agent started; ssh: '
says 'host h2: its version differs: it runs "riftbench agent 0.0.1'
[[ ! -e $out/$name ]] || fail "$name: a result was begun"

begin ssh-orchestrator-killed
launch_and_wait_for_pause "${over_ssh[@]}"
kill -KILL "$orchestrator"
ends 137 "$orchestrator"

begin ssh-host-lost
launch_and_wait_for_pause "${over_ssh[@]}"
ip link set to-h2 down
ends 1 "$orchestrator"
ip link set to-h2 up
says 'host root@h2 \(replicas 2-3\) was not heard from'
holds '.verdict == "stalled" and [.hosts[].lost] == [false, true, false] and .final > 0'
rmdir state || fail "$name: stores were left behind"

begin full-disk
mkdir small
mount -t tmpfs -o size=4m tmpfs small
run 1 long.toml --mode process --state-dir small --set workload.payload_bytes=2000
says 'stopped in storage: cannot write to .*(No space left on device|disk is full)'

begin slurm-start
mkdir -p /run/munge slurm/{h1,h2}
head -c 128 /dev/urandom >slurm/munge.key
chmod 600 slurm/munge.key
munged --force --key-file="$work/slurm/munge.key" --log-file="$work/slurm/munged.log" \
    --seed-file="$work/slurm/munged.seed" --pid-file=/run/munge/pid 2>/dev/null
export SLURM_CONF=$work/slurm/slurm.conf XDG_CACHE_HOME=$work/slurm/cache
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=head
SlurmUser=root
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
MailProg=/bin/true
StateSaveLocation=$work/slurm/controller
SlurmdSpoolDir=$work/slurm/%n
SlurmdPidFile=/run/slurmd-%n.pid
SlurmctldLogFile=$work/slurm/controller.log
SlurmdLogFile=$work/slurm/%n.log
NodeName=h[1-2] CPUs=2
PartitionName=all Nodes=ALL Default=YES
END
# Nothing here uses control groups. Naming the first version keeps slurmd from looking for systemd.
echo CgroupPlugin=cgroup/v1 >slurm/cgroup.conf
trap 'tail slurm/*.log >&2' ERR
slurmctld
ip netns exec h1 slurmd -N h1
ip netns exec h2 slurmd -N h2
trap - ERR
both_idle() {
    [[ $(sinfo --noheader --states=idle --format='%D %t') == '2 idle' ]]
}
eventually 30 both_idle || fail "Slurm did not start: $(tail slurm/*.log)"
# The tests need riftbench's own process id, so they take over the variables of an allocation that outlasts them.
salloc --quiet --nodes=2 --exclusive sh -c 'export -p | grep " SLURM_" >part && mv part allocation && sleep 300' &
eventually 30 test -e allocation || fail "Slurm gave no allocation"
# shellcheck source=/dev/null
source allocation

begin slurm-smoke
run 0 smoke --history "${under_slurm[@]}"
holds '[.hosts[] | [.name, .address, .replicas]] == [["h1", "10.77.0.1", "0-4"], ["h2", "10.77.0.2", "5-9"]]'

begin slurm-orchestrator-killed
launch_and_wait_for_pause "${under_slurm[@]}"
kill -KILL "$orchestrator"
ends 137 "$orchestrator"

begin slurm-restart-with-trace
run 0 short.toml --trace trace.csv --network 10.77.0.254 "${under_slurm[@]}"
rmdir state || fail "$name: stores were left behind"

echo "[$SECONDS s] all passed"
