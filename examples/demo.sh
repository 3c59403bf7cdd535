#!/usr/bin/env bash
# Starts a service of two workers, loads a generated graph, runs five algorithms on it, shows some metrics and stops.
#
#     demo.sh GEMEL [SCALE]
set -euo pipefail

gemel=$(realpath "$1")
scale=${2:-18}
scratch=$(mktemp -d)

show() {
    printf '\n$ gemel %s\n' "$*"
    "$gemel" "$@"
}

"$gemel" serve --ephemeral --workers 2 --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 2>"$scratch/log" &
server=$!
trap 'kill $server 2>/dev/null; wait $server; rm -r "$scratch"' EXIT

# The ports are whichever were free, and the log names them.
until addresses=($(grep -m1 'metrics=' "$scratch/log" | grep -oE '127\.0\.0\.1:[0-9]+')) && ((${#addresses[@]} >= 2)); do
    kill -0 $server 2>/dev/null || { cat "$scratch/log" >&2; exit 1; }
    sleep 0.1
done
export GEMEL_SERVER=${addresses[0]}

cd "$scratch"
show status
show generate kronecker --scale "$scale" --weighted --output social.txt
show load social social.txt --undirected
hub=$("$gemel" run degree social --top 1 | tail -n 1 | cut -d, -f1)
show run pagerank social --top 5
show run bfs social --source "$hub" --top 5
show run wcc social --vertex "$hub"
show run sssp social --source "$hub" --top 5
show run betweenness social --samples 16 --top 5

printf '\n$ curl http://%s/metrics\n' "${addresses[1]}"
curl --silent --fail --noproxy '*' "http://${addresses[1]}/metrics" | grep -E '^gemel_(jobs|steps|edges|exchange)[a-z_]*total'
