#!/usr/bin/env bash
# Runs one algorithm on one file, with a worker for each Slurm task. `gemel` must be on every node's PATH.
#
#     sbatch --nodes 4 --ntasks 4 --cpus-per-task 16 gemel.sbatch FILE ALGORITHM [OPTION...]
#
# The options are those of `gemel run`, such as --output ranks.parquet. LOAD_OPTIONS holds those of `gemel load`.
#SBATCH --job-name gemel
#SBATCH --ntasks 2
set -euo pipefail

file=${1:?name a file and an algorithm}
algorithm=${2:?name an algorithm}
shift 2
read -ra load_options <<<"${LOAD_OPTIONS:-}"

# The working directory is the one place that all nodes are sure to share, and the workers need the secret.
scratch=$(mktemp -d "$PWD/.gemel.XXXXXX")
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -r "$scratch"' EXIT
new_secret() { od -An -N32 -tx1 /dev/urandom | tr -d ' \n' >"$scratch/$1"; }
new_secret fleet
# Other people's jobs may share this node's loopback.
new_secret token
export GEMEL_TOKEN_FILE=$scratch/token

port=$((20000 + SLURM_JOB_ID % 10000))
listen=127.0.0.1:$port
coordinator=$listen
if ((SLURM_JOB_NUM_NODES > 1)); then
    # On a Debian node its own name means 127.0.1.1, so the server must not bind to that. Each worker resolves the name.
    listen=0.0.0.0:$port
    node=$(scontrol show node "$SLURMD_NODENAME" | grep -oP 'NodeAddr=\K\S+') || node=$SLURMD_NODENAME
    coordinator=$node:$port
fi

touch "$scratch/log"
gemel serve --ephemeral --workers "$SLURM_NTASKS" --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 --log-format json \
    --launcher external --fleet-listen "$listen" --fleet-secret-file "$scratch/fleet" 2>"$scratch/log" &
server=$!
threads=${SLURM_CPUS_PER_TASK:-1}
srun --mpi "${SLURM_MPI_TYPE:-pmix}" --cpus-per-task "$threads" --kill-on-bad-exit \
    gemel worker --threads "$threads" --coordinator "$coordinator" --fleet-secret-file "$scratch/fleet" &
workers=$!

until address=$(grep -oP '"grpc":"\K[^"]+' "$scratch/log") &&
    [[ $(gemel status --server "$address" --json) =~ \"ready\":\ ?true ]]; do
    if ! kill -0 $server || ! kill -0 $workers; then
        cat "$scratch/log" >&2
        exit 1
    fi
    sleep 0.5
done
export GEMEL_SERVER=$address

gemel load graph "$file" "${load_options[@]}"
gemel run "$algorithm" graph "$@"

# The server sends its workers home, so that the step ends well.
kill $server
wait $server $workers || true
