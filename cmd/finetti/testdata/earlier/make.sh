#!/usr/bin/env bash
# Usage: make.sh FIRST SECOND, in this folder, with the programs built from the commits 1ba183d and d96a2dd.
set -euo pipefail

# Stops a run later and later, until it leaves a checkpoint and no output.
stop() {
  for delay in $(seq 0.02 0.005 1); do
    rm -f "$1" "${1%.*}".trace.*
    timeout "$delay" "${@:2}" --workers 1 || true
    if [ ! -e "$1" ] && find "${1%%/*}" -name "${1##*/}.*.checkpoint" | grep .; then return; fi
  done
  return 1
}

for release in first second; do
  finetti=$1
  shift
  for command in sweep optimize; do
    mkdir -p $release-$command
    run=("$finetti" "$command" assumed.toml -o)
    "${run[@]}" $release-$command/finished.csv || [ $? = 3 ]
    stop $release-$command/stopped.csv "${run[@]}" $release-$command/stopped.csv
    "${run[@]}" $release-$command/sharded.csv --shard 0/3 || [ $? = 3 ]
    stop $release-$command/sharded.shards/shard-00001-of-00003.parquet "${run[@]}" $release-$command/sharded.csv --shard 1/3
  done
done
mkdir second
"$finetti" policy treaty.toml -o second/treaty-finished.csv
"$finetti" policy treaty.toml -o second/treaty.csv --shard 0/2
"$finetti" sweep wrong.toml -o second/wrong.csv
"$finetti" sweep wrong.toml -o second/wrong.csv --shard 0/2
find . -name '.finetti-*.tmp' -delete
