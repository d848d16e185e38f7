#!/usr/bin/env bash
# Starts a one-node Slurm on loopback, submits a study, cancels one task midway,
# submits again, and compares the merged output with that of a plain run.
# Needs root and Debian's slurmctld, slurmd, slurm-client and munge.
set -euo pipefail
finetti=$(realpath "$1")
source=$(realpath "$(dirname "$0")/../cmd/finetti/testdata/long.toml")
root=$(mktemp -d)
chmod 755 "$root"
daemons=()
finish() {
  status=$?
  [ "$status" = 0 ] || find "$root" -name '*.log' -exec tail -n 15 -v {} +
  scancel --me 2>/dev/null || true
  kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$root"
  exit "$status"
}

await() {
  for _ in $(seq 450); do
    if "$@" >/dev/null 2>&1; then return; fi
    sleep 0.2
  done
  echo "gave up waiting for: $*" >&2
  return 1
}

expect() { # a pattern, and the command that must print it
  out=$("${@:2}" 2>&1) || true
  grep -Eq -- "$1" <<<"$out" || { echo "expected '$1' from ${*:2}, got: $out" >&2; return 1; }
}

host=$(hostname -s)
export SLURM_CONF=$root/slurm.conf
trap finish EXIT
mkdir "$root/state" "$root/spool"
cat >"$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
SlurmUser=root
AuthInfo=socket=$root/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$root/state
SlurmdSpoolDir=$root/spool
SlurmctldPidFile=$root/slurmctld.pid
SlurmdPidFile=$root/slurmd.pid
SlurmctldLogFile=$root/slurmctld.log
SlurmdLogFile=$root/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
MaxArraySize=3
NodeName=$host NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=$host Default=YES State=UP
CONF
(umask 077 && head -c 128 /dev/urandom >"$root/munge.key")
munged -F --force --key-file="$root/munge.key" --socket="$root/munge.socket" --pid-file="$root/munge.pid" \
  --log-file="$root/munge.log" --seed-file="$root/munge.seed" 2>/dev/null &
daemons+=($!)
await test -S "$root/munge.socket"
slurmctld -D >/dev/null 2>&1 &
daemons+=($!)
slurmd -D >/dev/null 2>&1 &
daemons+=($!)
await expect idle sinfo --noheader --format=%t

mkdir "$root/it's \"a\" \$folder 100%j"
cd "$root/it's \"a\" \$folder 100%j"
cp "$source" "my study.toml"
run=("my study.toml" --set horizon=150 --set 'claim_wait={ dist = "uniform", min = 1, max = 9 }')

"$finetti" submit "${run[@]}" -o "the rows.csv" --shards 4 -- --time=10 --cpus-per-task=1
expect "in the queue already: shards 0-3" "$finetti" submit "${run[@]}" -o "the rows.csv"
await compgen -G "the rows.shards/shard-00001-*.checkpoint"
scancel "$(squeue --noheader --array --format='%i %j' | awk '$1 ~ /_1$/ && $2 ~ /-0$/ { print $1 }')"
idle() { [ -z "$(squeue --noheader)" ]; }
await idle
expect "partial +1: 1$" "$finetti" status "${run[@]}" -o "the rows.csv"
expect "lacks 1 of its 4 shards: 1;" cat "the rows.shards"/logs/merge-*.log

expect "submitted shards 1 of 4" "$finetti" submit "${run[@]}" -o "the rows.csv"
await idle
expect "going on from" cat "the rows.shards"/logs/shard-*_1.log
expect "finished already" "$finetti" submit "${run[@]}" -o "the rows.csv"
"$finetti" sweep "${run[@]}" -o plain.csv
cmp plain.csv "the rows.csv"

mkdir 'back\slash'
"$finetti" submit "my study.toml" --optimize --shards 2 -o 'back\slash/best.csv'
await idle
"$finetti" optimize "my study.toml" -o best.csv >/dev/null
cmp best.trace.csv 'back\slash/best.trace.csv'
echo "The merged shards are the plain run."
