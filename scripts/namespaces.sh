# shellcheck shell=bash
# Sourced by the scripts that need several hosts on one machine. They run as root.

# shellcheck source=scripts/runs.sh
source "$(dirname "${BASH_SOURCE[0]}")/runs.sh"
# shellcheck source=scripts/cgroups.sh
source "$(dirname "${BASH_SOURCE[0]}")/cgroups.sh"

# Installs those of the Debian packages that are missing.
install_packages() {
    local package missing=()
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# isolate SECONDS PACKAGES ARGUMENT...
# Starts the calling script again with its own network, mounts, host name and processes, and an empty folder in $work.
# When it ends, or after SECONDS, the kernel ends all that it started and removes the namespaces.
isolate() {
    local limit=$1 packages status=0
    read -ra packages <<<"$2"
    shift 2
    if [[ $$ == 1 && -n ${RIFTBENCH_ISOLATED:-} ]]; then
        work=$RIFTBENCH_ISOLATED
        mount -t tmpfs tmpfs /run
        hostname head
        ip link set lo up
        ip link add lan type bridge
        ip address add 10.77.0.254/24 dev lan
        ip link set lan up
        printf '127.0.0.1 localhost\n10.77.0.254 head\n' >"$work/etc-hosts"
        mount --bind "$work/etc-hosts" /etc/hosts
        return
    fi
    ((EUID == 0)) || fail "making namespaces needs root"
    install_packages iproute2 jq openssh-client openssh-server procps "${packages[@]}"
    work=$(mktemp -d /var/tmp/riftbench-test.XXXXXX)
    trap 'eventually 5 remove_cgroups "$work" || true; rm -rf "$work"' EXIT
    RIFTBENCH_ISOLATED=$work timeout --foreground --signal=KILL "$limit" \
        unshare --net --mount --uts --pid --mount-proc --kill-child "$BASH" "$0" "$@" || status=$?
    exit "$status"
}

# eventually SECONDS COMMAND...: whether COMMAND succeeds in time.
eventually() {
    local deadline=$((${EPOCHREALTIME/[.,]/} + $1 * 1000000))
    until "${@:2}" >/dev/null 2>&1; do
        ((${EPOCHREALTIME/[.,]/} < deadline)) || return 1
        sleep 0.05
    done
}

# Makes the hosts h1 to hN at 10.77.0.1 and up, each with an sshd, and $work/ssh_config to reach them.
start_hosts() {
    local n
    mkdir /run/sshd
    ssh-keygen -q -t ed25519 -N '' -f "$work/host_key"
    ssh-keygen -q -t ed25519 -N '' -f "$work/user_key"
    echo "* $(<"$work/host_key.pub")" >"$work/known_hosts"
    # This machine's own settings stay out of the tests.
    touch "$work/system_ssh_config"
    mount --bind "$work/system_ssh_config" /etc/ssh/ssh_config
    cat >"$work/ssh_config" <<END
IdentityFile $work/user_key
IdentitiesOnly yes
IdentityAgent none
UserKnownHostsFile $work/known_hosts
END
    for ((n = 1; n <= $1; n++)); do
        ip netns add "h$n"
        ip link add "to-h$n" type veth peer name eth0 netns "h$n"
        ip link set "to-h$n" master lan up
        ip -n "h$n" address add "10.77.0.$n/24" dev eth0
        ip -n "h$n" link set eth0 up
        echo "10.77.0.$n h$n" >>"$work/etc-hosts"
        start_sshd "h$n" "$((n * 1000))"
        eventually 10 ssh -F "$work/ssh_config" -o BatchMode=yes "h$n" true || fail "sshd: $(<"$work/sshd_h$n.log")"
    done
}

# start_sshd HOST SECONDS: each host seems to have booted at another time, as real ones have.
start_sshd() {
    ip -n "$1" link set lo up
    # The space shows up any path that goes unquoted.
    mkdir "$work/home $1"
    cat >"$work/sshd_$1" <<END
HostKey $work/host_key
AuthorizedKeysFile $work/user_key.pub
PasswordAuthentication no
PermitUserRC no
StrictModes no
PidFile none
SetEnv "HOME=$work/home $1" TMPDIR=$work/state
END
    # `ip netns exec` would hide the control groups, as it mounts /sys anew.
    nsenter --net="/run/netns/$1" unshare --time --monotonic "$2" --fork \
        /usr/sbin/sshd -f "$work/sshd_$1" -E "$work/sshd_$1.log"
}

# wire A B NET: joins two namespaces as NET.1 and NET.2. Each end is named after the namespace that it leads to.
wire() {
    ip -n "$1" link add "to-$2" type veth peer name "to-$1" netns "$2"
    printf 'address add %s.1/24 dev to-%s\nlink set to-%s up\n' "$3" "$2" "$2" | ip -n "$1" -batch -
    printf 'address add %s.2/24 dev to-%s\nlink set to-%s up\n' "$3" "$1" "$1" | ip -n "$2" -batch -
}

forward_in() {
    ip netns exec "$1" sysctl -qw net.ipv4.ip_forward=1
}

# start_hosts_behind JUMP N: makes the hosts far1 to farN at 10.79.N.1, to which only JUMP has a route.
start_hosts_behind() {
    local n
    forward_in "$1"
    printf 'Host far*\nProxyJump %s\nHost *\n' "$1" >>"$work/ssh_config"
    for ((n = 1; n <= $2; n++)); do
        ip netns add "far$n"
        wire "far$n" "$1" "10.79.$n"
        ip -n "far$n" route add default via "10.79.$n.2"
        echo "10.79.$n.1 far$n" >>"$work/etc-hosts"
        start_sshd "far$n" "$((n * 100))"
    done
    for ((n = 1; n <= $2; n++)); do
        eventually 10 grep -q 'Server listening' "$work/sshd_far$n.log" || fail "sshd: $(<"$work/sshd_far$n.log")"
    done
}

# Joins h1 (10.78.1.1) to h2 (10.78.2.1) a second time, through the routers r1 and r2, which never send an ICMP error.
start_routers() {
    local n
    for n in 1 2; do
        ip netns add "r$n"
        forward_in "r$n"
        wire "h$n" "r$n" "10.78.$n"
        ip -n "h$n" route add 10.78.0.0/16 via "10.78.$n.2"
        ip netns exec "r$n" nft 'table ip mute { chain out { type filter hook output priority 0; policy drop; }; }'
    done
    wire r1 r2 10.78.0
    ip -n r1 route add default via 10.78.0.2
    ip -n r2 route add default via 10.78.0.1
}

mtu_between_routers() {
    ip -n r1 link set to-r2 mtu "$1"
    ip -n r2 link set to-r1 mtu "$1"
}
