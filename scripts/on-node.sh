#!/usr/bin/env bash
# Runs a command on another major version of Node, such as: scripts/on-node.sh 22 npm test
# That Node comes from conda-forge, once.
set -euo pipefail
major=$1
shift
prefix="${XDG_CACHE_HOME:-$HOME/.cache}/bqstream/node-$major"
if [ ! -f "$prefix/installed" ]; then
  command -v micromamba >/dev/null || { echo "This needs micromamba, to fetch Node $major." >&2; exit 2; }
  rm -rf "$prefix"
  micromamba create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge "nodejs=$major" >&2
  touch "$prefix/installed"
fi
# Only Node's own commands, so that the environment's other programs hide none of the system's.
mkdir -p "$prefix/path"
ln -sf "$prefix"/bin/{node,npm,npx} "$prefix/path"
export PATH="$prefix/path:$PATH"
echo "On Node $(node --version)" >&2
exec "$@"
