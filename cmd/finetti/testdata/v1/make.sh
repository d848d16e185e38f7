#!/usr/bin/env bash
# Usage: make.sh PROGRAM, in this folder.
set -euo pipefail
finetti=$1
mkdir finished stopped sharded

# Stops a run later and later, until it leaves a checkpoint and no output.
stop() {
  for delay in $(seq 0.02 0.01 1); do
    rm -f "$1" "$1".*.checkpoint
    timeout "$delay" "$finetti" "${@:2}" --workers 1 || true
    if [ ! -e "$1" ] && compgen -G "$1.*.checkpoint"; then return; fi
  done
  return 1
}

for format in parquet arrow csv; do
  "$finetti" sweep finite.toml -o finished/finite-sweep.$format
  "$finetti" optimize finite.toml -o finished/finite-optimize.$format
done
for command in sweep optimize; do
  "$finetti" $command infinite.toml -o finished/infinite-$command.csv
  for study in finite infinite; do
    name=$study-$command
    stop stopped/$name.csv $command $study.toml -o stopped/$name.csv
    "$finetti" $command $study.toml -o sharded/$name.csv --shard 0/3
    stop sharded/$name.shards/shard-00001-of-00003.parquet $command $study.toml -o sharded/$name.csv --shard 1/3
  done
done
"$finetti" distribution infinite.toml --until 3 -o finished/infinite-distribution.csv
"$finetti" sweep files.toml -o finished/files-sweep.csv
"$finetti" distribution files.toml -o finished/files-distribution.csv
