#!/usr/bin/env bash
# Builds Temporal's command, which holds the dev server, from its Go module, once, and prints its path.
set -euo pipefail
# Later tags replace a module with a local folder, which `go install` refuses.
version=v1.5.1
bin="${XDG_CACHE_HOME:-$HOME/.cache}/bqstream/temporal-$version"
if [ ! -x "$bin/temporal" ]; then
  CGO_ENABLED=0 GOTOOLCHAIN=local GOBIN="$bin" go install -ldflags='-s -w' "github.com/temporalio/cli/cmd/temporal@$version" >&2
fi
echo "$bin/temporal"
