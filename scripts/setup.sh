# Sourced by scripts/demo and scripts/test. `set_up EXTRAS USE...` installs what is missing: the lines of
# packages.txt for those uses, and the project with those extras in .venv (or in $RYU_NUM_VENV).

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${RYU_NUM_VENV:-$root/.venv}
export PATH="$venv/bin:$PATH:/usr/sbin:/sbin"
unset PYTHONDONTWRITEBYTECODE  # with it, every controller and agent would take seconds to start
if [ -n "${SUDO_UID:-}" ]; then
    export PYTHONPYCACHEPREFIX=/var/cache/ryu-num/python  # no files of root's in the user's checkout
fi

say() { echo "${0##*/}: $*" >&2; }
fail() { say "$@"; exit 1; }

# Runs a command, and shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1 </dev/null) || { echo "$output" | tail -n 30 >&2; return 1; }
}

give_back() {
    [ -z "${SUDO_UID:-}" ] || chown -R -h -f --from=0 "$SUDO_UID:$SUDO_GID" "$@" || true
}

set_up() {
    local extras=$1 python_job status=0
    shift
    [ "$(id -u)" = 0 ] || fail "this needs root, to install packages and make network namespaces: sudo $0"
    make_venv
    install_project "$extras" &
    python_job=$!
    install_packages "$@" || status=1
    wait "$python_job" || status=1
    [ "$status" = 0 ] || fail "the set-up failed"
}

update_apt() {
    [ -z "${apt_is_fresh:-}" ] || return 0
    command -v apt-get >/dev/null || fail "there is no apt here, so please install these yourself: $*"
    quietly apt-get update || say "apt-get update failed; trying with the lists that are here"
    apt_is_fresh=1
}

# The testbed runs daemons of its own, so the packages' services are not started, and none is restarted.
apt_install() (
    say "installing $*"
    if [ ! -e /usr/sbin/policy-rc.d ]; then
        trap 'rm -f /usr/sbin/policy-rc.d' EXIT
        printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
        chmod +x /usr/sbin/policy-rc.d
    fi
    export DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1
    quietly apt-get install -y --no-install-recommends -o DPkg::Lock::Timeout=300 "$@"
)

unpack() (
    local command=$1 package=$2 folder
    folder=$(mktemp -d)
    trap 'rm -rf "$folder"' EXIT
    cd "$folder" && quietly apt-get download "$package" && dpkg-deb --extract ./*.deb . &&
        cp "usr/bin/$command" "$venv/bin/"
)

first_offered() {
    local package
    for package; do
        if [[ $(LC_ALL=C apt-cache policy "$package") == *"Candidate: "[0-9]* ]]; then break; fi
    done
    echo "$package"
}

install_packages() {
    local use command choices package missing=() wanted=()
    while read -r use command choices; do
        if [[ " $* " == *" $use "* ]] && ! command -v "$command" >/dev/null; then
            missing+=("$command $choices")
        fi
    done <"$root/scripts/packages.txt"
    [ "${#missing[@]}" -gt 0 ] || return 0
    update_apt "${missing[@]%% *}"
    for choices in "${missing[@]}"; do
        read -r command choices <<<"$choices"
        package=$(first_offered $choices)
        case $package in
            unpack:*) unpack "$command" "${package#unpack:}" || return 1 ;;
            *) wanted+=("$package") ;;
        esac
    done
    [ "${#wanted[@]}" = 0 ] || apt_install "${wanted[@]}"
}

make_venv() {
    local python
    ! "$venv/bin/python" -c '' 2>/dev/null || return 0
    for python in python3 python3.13 python3.12 python3.11 /usr/bin/python3; do
        if "$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null; then
            quietly "$python" -m venv "$venv" || fail "cannot make a virtual environment in $venv"
            return
        fi
    done
    [ -z "${tried_apt_python:-}" ] || fail "this needs Python 3.10 or later (3.11 to 3.13 are tested), with its venv module"
    update_apt python3-venv
    apt_install python3 python3-venv ca-certificates
    tried_apt_python=1 make_venv
}

install_project() {
    local project=".${1:+[$1]}" stamp=$venv/.installed-${1:-plain} wanted
    cd "$root"
    wanted=$(pwd; cksum setup.cfg pyproject.toml)
    [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ] || return 0
    say "installing the Python packages into $venv"
    # uv is several times quicker, but only pip knows of a mirror in pip's configuration.
    {
        "$venv/bin/python" -m pip install uv &&
            "$venv/bin/uv" pip install --python "$venv/bin/python" --native-tls --link-mode copy -e "$project"
    } >/dev/null 2>&1 || quietly "$venv/bin/python" -m pip install -e "$project" || return 1
    echo "$wanted" >"$stamp"
    give_back "$venv" ./*.egg-info
}
