# What scripts/demo and scripts/test set up. They source this file.
# shellcheck shell=bash disable=SC2034

ROOT="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
BIN="$ROOT/.venv/bin"

# PortAudio, a font, and what Qt's wheels link against, by their Debian and Ubuntu names.
RUNTIME_PACKAGES=(
    libportaudio2 fonts-dejavu-core libdbus-1-3 libegl1 libfontconfig1 libgl1 libglib2.0-0
    libwayland-client0 libwayland-cursor0 libx11-xcb1 libxcb-cursor0 libxcb-icccm4 libxcb-image0
    libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-shm0 libxcb-sync1
    libxcb-xfixes0 libxcb-xkb1 libxkbcommon-x11-0
)

say() { printf '%s\n' "$*" >&2; }
have() { command -v "$1" >/dev/null; }

# Installs those of the packages that are missing. Where it may not, prints the line and fails.
install_packages() {
    [[ $(uname) == Linux ]] || return 0 # elsewhere the wheels bring their own libraries
    if ! have apt-get; then
        say "This is not Debian or Ubuntu. If a library is missing, install your system's" \
            "counterparts of: $*"
        return 0
    fi
    local installed package missing=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    # A package may be there under a newer name that provides the old one.
    installed=" $(dpkg-query -W -f '${db:Status-Status} ${Package} ${Provides}\n' |
        grep '^installed' | tr ',\n' '  ') "
    for package; do
        [[ $installed == *" $package "* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    ((EUID == 0)) || apt=(sudo -n "${apt[@]}")
    if ((EUID == 0)) || sudo -n true 2>/dev/null; then
        say "Installing system packages: ${missing[*]}"
        "${apt[@]}" update >/dev/null || true # one stale repository need not stop the rest
        "${apt[@]}" install --no-install-recommends "${missing[@]}" >/dev/null && return 0
    fi
    say "System packages are missing. Run: sudo apt-get update && sudo apt-get install ${missing[*]}"
    return 1
}

find_python() {
    local name
    for name in ${PYTHON:+"$PYTHON"} python3 python3.{14,13,12,11}; do
        if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$name"
            return
        fi
    done
    say "muapscope needs Python 3.11 or newer. Install it, or set PYTHON to its path."
    return 1
}

make_environment() {
    local python
    python="$(find_python)"
    if ! "$python" -c 'import ensurepip' 2>/dev/null; then
        install_packages "$(basename "$python")-venv" # Debian ships it apart
    fi
    say "Making the environment in .venv"
    "$python" -m venv --clear "$ROOT/.venv"
}

# Installs the project into .venv with the extras given, such as "[dev]", unless that is done.
install_project() {
    local extras="$1" stamp="$ROOT/.venv/installed" wanted
    wanted="$ROOT $(cat "$ROOT/pyproject.toml" "$ROOT/scripts/constraints.txt" | cksum) $extras"
    [[ -x $BIN/python && $(cat "$stamp" 2>/dev/null) == "$wanted"* ]] && return

    "$BIN/python" -m pip --version >/dev/null 2>&1 || make_environment
    say "Installing muapscope and its libraries. The first time takes a few minutes."
    (
        cd "$ROOT" || exit
        pip=("$BIN/python" -m pip install --quiet --disable-pip-version-check --editable ".$extras")
        "${pip[@]}" --constraint scripts/constraints.txt && exit
        [[ -z ${CI:-} ]] || exit 1
        say "The tested versions did not install here. Trying the newest."
        "${pip[@]}"
    )
    # pip leaves an editable project without bytecode, and not every Python may write it later.
    "$BIN/python" -m compileall -q "$ROOT/drivers" "$ROOT/rt"
    echo "$wanted" >"$stamp"
}
