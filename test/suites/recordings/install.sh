#!/usr/bin/env bash
# Fetches the answers of the real BigQuery that the bqemulator project recorded (Apache-2.0), once, and prints their folder.
set -euo pipefail
version=1.4.0
folder="${XDG_CACHE_HOME:-$HOME/.cache}/bqstream/recordings-$version"
if [ ! -d "$folder" ]; then
  mkdir -p "$(dirname "$folder")"
  staging="$(mktemp -d "$folder.XXXXXX")"
  trap 'rm -rf "$staging"' EXIT
  python3 -m venv "$staging/venv"
  "$staging/venv/bin/pip" download --quiet --disable-pip-version-check --no-deps --no-binary bqemulator \
    --dest "$staging" "bqemulator==$version" >&2
  tar -xzf "$staging/bqemulator-$version.tar.gz" -C "$staging"
  mv "$staging/bqemulator-$version/tests/conformance" "$folder"
fi
echo "$folder"
