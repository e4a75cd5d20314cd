# What the scripts share: they work in the checkout, with its .venv. Source this file.

set -euo pipefail
CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.."
export PIP_DISABLE_PIP_VERSION_CHECK=1

say() { printf '%s\n' "$*" >&2; }

fail() {
    say "Error: $*"
    exit 1
}

# need PROGRAM PACKAGE...
need() {
    ! command -v "$1" >/dev/null || return 0
    command -v apt-get >/dev/null || fail "there is no $1, and no apt-get to install it with."
    shift
    local sudo=sudo
    [ "$(id -u)" != 0 ] || sudo=
    say "Installing $* ..."
    $sudo apt-get update -qq
    $sudo apt-get install -qq --yes --no-install-recommends "$@" >/dev/null
}

need_emulated_arm() {
    need qemu-aarch64 qemu-user
    need aarch64-linux-gnu-gcc gcc-aarch64-linux-gnu libc6-dev-arm64-cross
}

is_recent() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; }

# Prints $PYTHON if that is set, or else the first Python that is recent enough.
find_python() {
    local candidate
    if [ -n "${PYTHON:-}" ]; then
        is_recent "$PYTHON" || fail "PYTHON=$PYTHON is not Python 3.11 or later; set it to one that is."
        echo "$PYTHON"
        return
    fi
    for candidate in python3 python python3.{15,14,13,12,11}; do
        if is_recent "$candidate"; then
            echo "$candidate"
            return
        fi
    done
    fail "no Python 3.11 or later was found; install one, or name it as in PYTHON=/path/to/python3."
}

# make_environment FOLDER: keeps one that works, and replaces one that is half made or was moved.
make_environment() {
    local python
    if is_recent "$1/bin/python" && "$1/bin/pip" --version >/dev/null 2>&1; then
        return
    fi
    python=$(find_python) || exit 1
    "$python" -m venv --clear "$1" >&2 ||
        fail "$python could not make $1; on Debian and Ubuntu, first install the package python3-venv."
}

# install_project: installs the checkout as it is now into .venv, and puts that on the PATH.
install_project() {
    say "Installing into $PWD/.venv ..."
    make_environment .venv
    # Compiling every module of every library takes longer than all else; Python does it on first use.
    local compile=--no-compile
    [ -z "${PYTHONDONTWRITEBYTECODE:-}" ] || compile=--compile
    .venv/bin/python -m pip install --quiet "$compile" . >&2 || fail "pip could not install; see above."
    PATH=$PWD/.venv/bin:$PATH
}

has_native_engine() { "$1" -c 'import broydenlab.solvers._engines.native._player' 2>/dev/null; }

# Sets $checkout, and moves to a new folder $scratch that holds a `clone` of the last commit. It goes at the end.
enter_scratch() {
    checkout=$PWD
    unset PYTHONDONTWRITEBYTECODE # or else each process would compile every library anew
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    cd "$scratch"
    git clone --quiet "$checkout" clone
}

# run_samples PYTHON FOLDER: makes rows by which two installs can be compared, on the native engine.
run_samples() {
    "$1" -m broydenlab run "$scratch/clone/scripts/_samples.toml" --engine native --out "$2" >run.log 2>&1 ||
        fail "the run failed: $(cat run.log)"
}
