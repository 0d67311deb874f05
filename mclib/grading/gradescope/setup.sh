#!/usr/bin/env bash
# Installs the instructor's version of Python and of each library, or else fails.
# The system's python3 stays as it is, because Gradescope's own scripts run on it.
set -euo pipefail
source="$(cd "$(dirname "$0")" && pwd)"
[ -f "$source/settings.json" ] || source="$source/source"
[ -f "$source/settings.json" ] || source=/autograder/source
cd "$source"
export DEBIAN_FRONTEND=noninteractive

exact="$(tr -d '[:space:]' <python.txt)" # such as 3.13.2
minor="$(echo "$exact" | cut -d. -f1,2)"

fail() {
    echo "SETUP FAILED: $1" >&2
    rm -rf venv
    exit 1
}

# Makes the environment from the first of these that is a final release of the right
# minor version. Ubuntu 22.04's own python3.11 is a release candidate.
make_environment() {
    local check='import sys; v = sys.version_info
sys.exit("%d.%d" % v[:2] != sys.argv[1] or v.releaselevel != "final")'
    for python in "$@"; do
        if "$python" -c "$check" "$minor" 2>/dev/null && "$python" -m venv --clear venv; then
            return 0
        fi
    done
    return 1
}

from_path() {
    local found
    mapfile -t found < <(type -aP "python$minor" python3 python)
    make_environment "${found[@]}"
}

# uv has builds of every release, for any Linux.
from_uv() {
    local uv
    if ! uv="$(type -P uv)"; then
        python3 -m pip --version || { apt-get update && apt-get install -y python3-pip; }
        python3 -m pip install -q --target installer uv || return 1
        uv="$source/installer/bin/uv"
    fi
    export UV_PYTHON_INSTALL_DIR="$source/python" UV_PYTHON_BIN_DIR="$source/python/bin"
    "$uv" python install "$exact" || "$uv" python install "$minor" || return 1
    make_environment "$source"/python/*/bin/"python$minor"
}

# The deadsnakes archive has the releases that Ubuntu lacks.
from_deadsnakes() {
    apt-get update &&
        apt-get install -y software-properties-common gnupg &&
        add-apt-repository -y ppa:deadsnakes/ppa &&
        apt-get install -y "python$minor" "python$minor-venv" &&
        from_path
}

from_path || from_uv || from_deadsnakes ||
    fail "No final release of Python $minor could be installed. The errors are above. \
Build again, or choose a base image that has Python $minor."

venv/bin/python -m pip install -q -r pins.txt -c constraints.txt ||
    fail "The instructor's versions of the libraries could not be installed. The error \
above names the library. Correct its line in pins.txt or constraints.txt."

venv/bin/python -m compileall -q mclib
venv/bin/python -m mclib.grading.gradescope.run --check "$source" ||
    fail "The autograder cannot start. The reason is above."
