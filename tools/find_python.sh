#!/bin/sh
# Prints the path of a Python, such as 3.14: from the PATH, from pyenv, or fetched by micromamba.
set -eu
version=$1
fetched="$(pwd)/.venv-conda-$version"

for python in \
    "$(command -v "python$version" || true)" \
    "$(PYENV_VERSION=$version pyenv which "python$version" 2>/dev/null || true)" \
    "$fetched/bin/python"; do
    # A shim can be on the PATH for a version that it cannot start.
    if [ -n "$python" ] && "$python" -c '' 2>/dev/null; then
        echo "$python"
        exit
    fi
done

if ! command -v micromamba >/dev/null; then
    echo "python$version was not found; put it on the PATH, or install micromamba" >&2
    exit 1
fi
micromamba create --yes --quiet --prefix "$fetched" --channel conda-forge "python=$version" >&2
echo "$fetched/bin/python"
