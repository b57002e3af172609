# shellcheck shell=bash
# Sourced by the scripts that need several hosts on one machine. They run as root.

fail() {
    echo "$(basename "$0"): $*" >&2
    exit 1
}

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
    trap 'rm -rf "$work"' EXIT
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
        ip -n "h$n" link set lo up
        echo "10.77.0.$n h$n" >>"$work/etc-hosts"
        # The space shows up any path that goes unquoted.
        mkdir "$work/home h$n"
        cat >"$work/sshd_h$n" <<END
HostKey $work/host_key
AuthorizedKeysFile $work/user_key.pub
PasswordAuthentication no
PermitUserRC no
StrictModes no
PidFile none
SetEnv "HOME=$work/home h$n" TMPDIR=$work/state
END
        # Each host seems to have booted at another time, as real ones have.
        ip netns exec "h$n" unshare --time --monotonic "$((n * 1000))" --fork \
            /usr/sbin/sshd -f "$work/sshd_h$n" -E "$work/sshd_h$n.log"
        eventually 10 ssh -F "$work/ssh_config" -o BatchMode=yes "h$n" true || fail "sshd: $(<"$work/sshd_h$n.log")"
    done
}
