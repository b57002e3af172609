#!/usr/bin/env bash
# Tests mode `cluster` and job arrays against a real sshd and a real Slurm, on hosts that are network namespaces.
#
# usage: scripts/test-cluster.sh RIFTBENCH [OUT]
#
# It needs root, and installs the Debian packages that are missing. OUT keeps the results.
set -euo pipefail
# shellcheck source=scripts/namespaces.sh
source "$(dirname "${BASH_SOURCE[0]}")/namespaces.sh"

[[ -f ${1:-} && -x $1 ]] || fail "usage: $0 RIFTBENCH [OUT]"
isolate 420 "munge nftables slurm-client slurmctld slurmd" "$@"
riftbench=$(realpath "$1")
scripts=$(realpath "$(dirname "${BASH_SOURCE[0]}")")
out=$(realpath -m "${2:-$work/results}")
cd "$work"

over_ssh=(--mode cluster --hosts hosts --ssh-config ssh_config)
under_slurm=(--mode cluster --slurm --state-dir "$work/state")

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
cat >brief.toml <<'END'
replicas = 4
duration = "2s"
workload = { rate = 300, payload_bytes = 500 }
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
! grep -rF "$work" "$out/$name/run-1" || fail "$name: the result holds a host's path"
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
! grep -rF "$work" "$out/$name" || fail "$name: the result holds the store's path"

# A neighbour in its control group spends one host's quota.
begin ssh-host-throttled
if make_cgroups "$work"; then
    limit_cpu "$work" 25000
    printf '#!/bin/sh\nexec %q %q "$@"\n' "$work/confined" "$riftbench" >limited
    chmod +x limited
    printf 'h1\nh2 program=%s replicas=1\n' "$work/limited" >unequal-hosts
    ./confined sh -c 'while :; do :; done' &
    neighbour=$!
    run 0 brief.toml --set duration=4s --mode cluster --hosts unequal-hosts --ssh-config ssh_config
    kill "$neighbour"
    says 'overloaded .*a CPU quota throttled h2 in [34] of 4 seconds'
    holds ".hosts[1].machine.quota_millicores == 250 and .throttled_ms == $(total throttled_ms)"
    holds '.hosts[1].throttled_ms > 1000 + (.hosts[0].throttled_ms // 0) and all(.hosts[]; .stolen_ms >= 0)'
else
    echo "skipped: no control group can be made here"
fi

# An MTU of 1,280 leaves 1,252 bytes after the headers of IPv4 and UDP.
begin narrow-loopback
ip link set lo mtu 1280
run 0 brief.toml --mode local
ip link set lo mtu 65536
holds '.packet_bytes == 1252'
says 'packets were 1252 bytes, as the path within localhost cannot carry the 6000 '

begin narrow-interface
ip -n h2 link set eth0 mtu 1280
run 0 brief.toml "${over_ssh[@]}"
ip -n h2 link set eth0 mtu 1500
holds '.packet_bytes == 1252'
says 'packets were 1252 bytes, as the path from root@h2 to .* cannot carry the 1350 '

begin narrow-silent-hop
start_routers
printf 'h1 address=10.78.1.1\nh2 address=10.78.2.1\n' >routed-hosts
routed=(brief.toml --mode cluster --hosts routed-hosts --ssh-config ssh_config)
mtu_between_routers 1280
run 0 "${routed[@]}"
holds '.packet_bytes == 1252'
says 'packets were 1252 bytes, as the path from h1 to h2 cannot carry the 1350 '

begin too-narrow-for-quic
mtu_between_routers 1200
run 2 "${routed[@]}"
says 'from h1 to h2 carries UDP payloads of at most 1172 bytes, and QUIC needs 1200; raise its MTU by at least 28'

begin udp-blocked
ip -n r1 link set to-r2 down
run 2 "${routed[@]}"
says 'no UDP passes between h1 and h2'

begin jump-40-hosts
start_hosts_behind h3 40
seq -f "far%g program='$riftbench'" 40 >far-hosts
cat >light.toml <<'END'
replicas = 40
duration = "2s"
workload.rate = 20
tuning = { batch_interval = "500ms", propose_timer = "500ms", vote_timer = "1s" }
END
far=(light.toml --mode cluster --hosts far-hosts --ssh-config ssh_config)
turned_away() {
    grep -q 'past MaxStartups' sshd_h3.log
}
/usr/sbin/sshd -T -f sshd_h3 | grep -x 'maxstartups 10:30:100' >/dev/null || fail "$name: sshd has another default"
run 0 "${far[@]}"
holds '[.hosts[].address] == [range(1; 41) | "10.79.\(.).1"]'
! turned_away || fail "$name: the jump host dropped a login"

# Ten others are logging in, so it drops three in ten of ours, until it has dropped one.
begin jump-host-busy
others=()
for _ in {1..10}; do
    sleep 100 <>/dev/tcp/h3/22 &
    others+=($!)
done
all_are_waiting() {
    pgrep --full 'sshd.*sshd_h3 .* 10 of 10-100 startups'
}
eventually 10 all_are_waiting || fail "$name: the jump host is not busy: $(pgrep -a sshd)"
launch "${far[@]}" --set replicas=24 &
orchestrator=$!
eventually 40 turned_away || fail "$name: the jump host dropped no login"
kill "${others[@]}"
ends 0 "$orchestrator"

begin jump-lasting-failures
logins() {
    grep -Ec 'Accepted|closed by authenticating' sshd_h3.log
}
before=$(logins)
printf 'Host far2\nLogLevel QUIET\n' >>ssh_config
printf 'far1\nnobody@far2\nfar-off\n' >bad-hosts
echo '10.79.1.9 far-off' >>etc-hosts
run 2 brief.toml --mode cluster --hosts bad-hosts --ssh-config ssh_config
says 'host nobody@far2: .*Permission denied'
says 'host far-off: .*No route to host'
(($(logins) == before + 3)) || fail "$name: a host was dialled again: $(<"$name.txt")"

# Only the system's configuration knows these hosts. One lies behind a second hop that offers a password, and one behind
# a command whose `ssh` does not know the jump host's key. `script` gives them a terminal to ask on.
begin jump-never-prompts
ip netns exec far1 /usr/sbin/sshd -f "$work/sshd_far1" -p 2222 -o PasswordAuthentication=yes -E "$work/gate.log"
eventually 10 grep -q 'Server listening' gate.log || fail "sshd: $(<gate.log)"
cat >system_ssh_config <<END
Host by-jump
ProxyJump h3,nobody@10.79.1.1:2222
Host by-command
ProxyCommand ssh -F /dev/null -o UserKnownHostsFile=/dev/null -W 10.79.1.1:22 h3
END
printf 'by-jump\nby-command\n' >bad-hosts
script -qc "${riftbench@Q} run brief.toml --mode cluster --hosts bad-hosts --ssh-config ssh_config" /dev/null \
    </dev/null >"$name.txt"
says 'host by-jump: no agent started; nobody@10.79.1.1: Permission denied'
says 'host by-command: no agent started; Host key verification failed'
! grep Failed gate.log || fail "$name: a password was tried"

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

# The second part has a short point and then a long one, in which it is killed.
begin slurm-job-array
sweep=(brief.toml --mode sim --jobs 1 --vary "duration=3s, 4s, 5s, 6s, 300s" --set "name=\"it's \$(a) \`sweep\`\"")
parts="$out/$name/it's \"\$(a)\" dir"
rm -rf "${out:?}/$name"
submit() {
    RIFTBENCH=$riftbench "$scripts/sweep-slurm.sh" 3 --quiet --output="$work/part-%a.txt" -- "${sweep[@]}" --out "$parts"
}
queue_is_empty() {
    [[ -z $(squeue --noheader) ]]
}
submit
eventually 30 test -e "$parts/300s/scenario.toml" || fail "$name: the long point did not begin: $(tail part-*.txt)"
kill -KILL "$(pgrep --full -- 'sweep --shard 2/3 ')"
eventually 30 queue_is_empty || fail "$name: the parts did not end: $(squeue)"
! "$riftbench" report "$parts" 2>"$name.txt" || fail "$name: an unfinished sweep was joined"
says 'lacks 1 of 5 points: 300s$'
submit
"$riftbench" sweep "${sweep[@]}" --quiet --out "$out/$name/whole" >"$name.txt"
eventually 40 queue_is_empty || fail "$name: the parts did not end: $(squeue)"
cat part-?.txt >"$name.txt"
says '/4s, kept$'
cmp "$parts/sweep.csv" "$out/$name/whole/sweep.csv" || fail "$name: the tables differ: $(<"$name.txt")"
cmp "$parts/3s/scenario.toml" "$out/$name/whole/3s/scenario.toml" || fail "$name: an argument was changed"

begin slurm-allocation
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
