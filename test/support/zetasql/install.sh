#!/usr/bin/env bash
# Fetches ZetaSQL and compiles its WebAssembly, once, and prints the folder that holds it.
set -euo pipefail
here="$(cd "$(dirname "$0")" && pwd)"
list="$here/requirements.txt"
folder="${XDG_CACHE_HOME:-$HOME/.cache}/bqstream/zetasql-$(cat "$list" - <<<"$(python3 --version)" | cksum | cut -d' ' -f1)"
if [ ! -d "$folder" ]; then
  mkdir -p "$(dirname "$folder")"
  staging="$(mktemp -d "$folder.XXXXXX")"
  trap 'rm -rf "$staging"' EXIT
  python3 -m venv "$staging/venv"
  "$staging/venv/bin/pip" install --quiet --disable-pip-version-check --target "$staging/out" --requirement "$list" >&2
  PYTHONPATH="$staging/out" python3 "$here/analyze.py" </dev/null >&2
  mv "$staging/out" "$folder"
fi
echo "$folder"
