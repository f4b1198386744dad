#!/usr/bin/env bash
# Fetches the jars of the pom.xml in the named folder beside this script with Maven, once, and prints the folder that holds them.
set -euo pipefail
pom="$(dirname "$0")/$1/pom.xml"
jars="${XDG_CACHE_HOME:-$HOME/.cache}/bqstream/$1-$(cksum <"$pom" | cut -d' ' -f1)"
if [ ! -d "$jars" ]; then
  mkdir -p "$(dirname "$jars")"
  staging="$(mktemp -d "$jars.XXXXXX")"
  trap 'rm -rf "$staging"' EXIT
  cp "$pom" "$staging"
  mvn --batch-mode --quiet --file "$staging/pom.xml" dependency:copy-dependencies -DoutputDirectory="$staging/jars" >&2
  mv "$staging/jars" "$jars"
fi
echo "$jars"
