# Sourced by run and test: makes .venv and installs the package into it, again whenever pyproject.toml changes.
# install STAMP TARGET: STAMP names the kind of install, TARGET is what pip gets.
root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)
venv=$root/.venv

find_python() {
    for candidate in ${PYTHON:+"$PYTHON"} python3 python python3.14 python3.13 python3.12 python3.11; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "pickroute needs Python 3.11 or later; set PYTHON to one." >&2
    return 1
}

install() {
    cmp -s "$root/pyproject.toml" "$venv/$1.stamp" && return
    echo "Installing pickroute into $venv; this takes a minute, once." >&2
    if [ ! -x "$venv/bin/pip" ]; then
        python=$(find_python)
        "$python" -m venv "$venv"
    fi
    (cd "$root" && "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$2" >&2)
    cp "$root/pyproject.toml" "$venv/$1.stamp"
}
