#!/usr/bin/env bash
# Builds Confluent's Kafka client from the sources in its npm package, once, and prints the folder that holds it.
set -euo pipefail
version=1.11.1
folder="${XDG_CACHE_HOME:-$HOME/.cache}/bqstream/confluent-$version-node$(node -p process.versions.modules)"
if [ ! -f "$folder/built" ]; then
  mkdir -p "$folder"
  cd "$folder"
  npm install --prefix . --ignore-scripts --no-audit --no-fund "@confluentinc/kafka-javascript@$version" >&2
  cd node_modules/@confluentinc/kafka-javascript
  # Its own `make -j` starts every compiler at once.
  sed -i.bak 's/"make", "-j",/"make",/' deps/librdkafka.gyp
  # System libraries and Node's installed headers, so that the build downloads nothing.
  CKJS_LINKING=dynamic CFLAGS=-O0 CXXFLAGS=-O0 npm_config_nodedir="$(node -p 'path.resolve(process.execPath, "../..")')" \
    npm exec --no --call 'node-gyp rebuild' >&2
  touch "$folder/built"
fi
echo "$folder"
