#!/usr/bin/env bash
# Starts a one-node Slurm on loopback, and submits studies to it: with tasks that are lost,
# shards that are damaged or lack memory, jobs that are hard to see, and a queue that is full.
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
MaxJobCount=100
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=$host Default=YES State=UP
PartitionName=unlisted Nodes=$host Hidden=YES State=UP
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
await compgen -G "the rows.shards-work/shard-00001-*/*.checkpoint"
scancel "$(squeue --noheader --array --format='%i %j' | awk '$1 ~ /_1$/ && $2 ~ /-0$/ { print $1 }')"
idle() { [ -z "$(squeue --all --noheader)" ]; }
await idle
expect "partial +1: 1$" "$finetti" status "${run[@]}" -o "the rows.csv"
expect "lacks 1 of its 4 shards: 1;" cat "the rows.shards-work"/logs/merge-*.log

expect "submitted shards 1 of 4" "$finetti" submit "${run[@]}" -o "the rows.csv"
await idle
expect "going on from" cat "the rows.shards-work"/logs/shard-*_1.log
expect "finished already" "$finetti" submit "${run[@]}" -o "the rows.csv"
"$finetti" sweep "${run[@]}" -o plain.csv
cmp plain.csv "the rows.csv"

mkdir 'back\slash'
"$finetti" submit "my study.toml" --optimize --shards 2 -o 'back\slash/best.csv'
await idle
"$finetti" optimize "my study.toml" -o best.csv >/dev/null
cmp best.trace.csv 'back\slash/best.trace.csv'

echo "A forced submission goes on after a lost task, with or without --force."
quick=("my study.toml" --set horizon=3 -o "the rows.csv")
queued() { squeue --all --noheader --array --format='%i %j' | awk '$2 !~ /merge$/ { print $1 }'; }
"$finetti" submit "${quick[@]}" --shards 3 --force -- --hold
scancel "$(queued | grep '_1$')"
scontrol release "$(squeue --noheader --format=%F | paste -sd,)"
await idle
expect "array=1 " "$finetti" submit "${quick[@]}" --force --dry-run
expect "submitted shards 1 of 3" "$finetti" submit "${quick[@]}"
await idle
"$finetti" sweep "${quick[@]}" -o quick.csv
cmp quick.csv "the rows.csv"

echo "A damaged shard is sent again."
rm "the rows.csv"
printf damage | dd of="the rows.shards/shard-00002-of-00003.parquet" bs=1 seek=60 conv=notrunc status=none
expect "damaged +1: 2" "$finetti" status "${quick[@]}"
expect "submitted shards 2 of 3" "$finetti" submit "${quick[@]}"
await idle
cmp quick.csv "the rows.csv"

echo "A job has its own memory, and failed rows can be computed again."
"$finetti" init single >/dev/null 2>&1
heavy=(single.toml --set horizon=inf --set strategy=threshold --set dividend=2 --set claim_size.shape=2.4 --set 'sweep.threshold=[50,51]' -o heavy.csv)
"$finetti" submit "${heavy[@]}" --shards 1 -- --mem=12M
await idle
expect "0 ok, 0 invalid, 2 failed" "$finetti" status "${heavy[@]}"
SLURM_MEM_PER_CPU=1 SLURM_CPUS_PER_TASK=1 "$finetti" submit "${heavy[@]}" --retry-failed -- --mem=1G
await idle
expect "2 ok, 0 invalid, 0 failed" "$finetti" status "${heavy[@]}"
expect '^2$' grep -c ',ok,' heavy.csv

echo "Queued jobs are found through a link, in a hidden partition, and whatever SQUEUE_PARTITION says."
mkdir -m 777 "$root/open"
ln -s open "$root/link"
cp "$finetti" "$source" "$root/open"
user() { setpriv --reuid=nobody --regid=nogroup --clear-groups "$@"; } # root sees hidden partitions anyway
cd "$root/open"
user ./finetti submit long.toml --shards 4 --max-running 1 -- --partition=unlisted --hold
expect "ArrayTaskThrottle=1" scontrol show job --all
SQUEUE_PARTITION=main expect "^in the queue already: shards 0-3" user ./finetti submit long.toml -o ../link/long.parquet -- --hold
expect '^4$' wc -l < <(queued)
expect "use --max-running" "$finetti" submit long.toml -- --array=0-19%2
scancel --user=nobody
await idle

echo "Past MaxJobCount it sends what fits, with a merge."
expect "shards [0-9]+-199 are left" timeout 60 "$finetti" submit long.toml -o many.csv --shards 200 -- --hold
expect "merge" squeue --noheader --format=%j
echo "All passed."
