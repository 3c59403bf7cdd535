#!/usr/bin/env bash
# Submits deploy/gemel.sbatch to a one-node Slurm. Needs root, and the packages slurm-wlm and iproute2.
#
#     slurm.sh GEMEL
set -euo pipefail

# In namespaces of their own the daemons face no network, and end with this script.
(($$ == 1)) || exec unshare --net --uts --pid --fork --kill-child --mount-proc "$0" "$@"
hostname localhost
ip link set lo up
# Slurm resolves no name on a host whose only address is 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

batch=$(realpath "$(dirname "$0")/../../deploy/gemel.sbatch")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
ln -s "$(realpath "$1")" "$scratch/gemel"
cd "$scratch"
export PATH=$scratch:$PATH SLURM_CONF=$scratch/slurm.conf TMPDIR=$scratch

mungekey --keyfile key
munged --force --key-file "$scratch/key" --socket "$scratch/munge" --pid-file "$scratch/munge.pid" \
    --log-file "$scratch/munge.log" --seed-file "$scratch/seed"
cat >slurm.conf <<SETTINGS
ClusterName=test
SlurmctldHost=localhost
AuthInfo=socket=$scratch/munge
StateSaveLocation=$scratch
SlurmdSpoolDir=$scratch
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
SlurmctldLogFile=$scratch/slurmctld.log
SlurmdLogFile=$scratch/slurmd.log
ProctrackType=proctrack/linuxproc
SlurmdParameters=config_overrides
NodeName=localhost CPUs=2
PartitionName=all Nodes=localhost Default=YES
SETTINGS
slurmctld
slurmd

printf 'ann bo\ncy bo\ndi bo\nbo ann\n' >'the calls.txt'
LOAD_OPTIONS=--undirected timeout --foreground "${PATIENCE:-300}" sbatch --wait --output job.log "$batch" 'the calls.txt' degree \
    --top 1 --output top.csv || { tail -n 20 ./*.log; exit 1; }
cat job.log
[[ $(tail -n 1 top.csv) == bo,3,3 ]]
echo "1 passed, 0 failed"
