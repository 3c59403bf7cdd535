#!/usr/bin/env bash
# Runs a job, from outside the checkout, with Gemel as each way of installing it leaves it. Run `make dist` first.
#
#     check-install.sh [deb] [wheel] [git] [minimal] [pip-git]    by default all; the last three each build the last commit
#
# It changes nothing on the system: the package is unpacked, and apt only says whether it could install it.
set -euo pipefail

checkout=$(dirname "$(dirname "$(realpath "$0")")")
dist=$(realpath -m "${DIST:-$checkout/dist}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
printf 'caller,callee\nann,bo\ncy,bo\ndi,bo\nbo,ann\n' >calls.csv

# ranks GEMEL [OPTION...]
ranks() {
    [[ $("$1" run pagerank --file calls.csv --header --top 1 "${@:2}" | tail -n 1) == bo,0.4* ]]
}

stands_alone() { [[ $(ldd "$1") != *@(libmpi|libhwloc|libOpenCL)* ]]; }

build() { cargo install --locked --git "file://$checkout" --target-dir target --root "$@" --bin gemel gemel; }

check_deb() {
    apt-get install --simulate "$dist"/gemel_*.deb >/dev/null
    dpkg-deb --extract "$dist"/gemel_*.deb package
    ranks package/usr/bin/gemel --workers 2
    zgrep -q 'import\\-root' package/usr/share/man/man1/gemel-serve.1.gz
    bash -c '. package/usr/share/bash-completion/completions/gemel && complete -p gemel' >/dev/null
}

# with_pip REQUIREMENT: a new environment, used with no other gemel on the path and none of Gemel's variables
with_pip() {
    python3 -m venv --clear fresh
    fresh/bin/pip install --quiet --no-compile --disable-pip-version-check "$1"
    stands_alone fresh/bin/gemel
    ranks fresh/bin/gemel --workers 2
    env -i PATH=/nowhere NETWORKX_BACKEND_PRIORITY=gemel fresh/bin/python - <<'PYTHON'
import gemel, networkx, pandas

calls = pandas.read_csv("calls.csv")
assert list(gemel.load(calls).pagerank().top(1).vertex) == ["bo"]
with gemel.local(workers=3) as service:
    assert len(service.status().workers) == 3
    assert list(service.load("calls", calls).pagerank().top(1).vertex) == ["bo"]

# NetworkX's own PageRank needs SciPy, which is not installed.
ranks = networkx.pagerank(networkx.star_graph(30_000), max_iter=1000)
assert abs(ranks[0] - 0.85 / 1.85) < 0.02, ranks[0]
assert networkx.triangles(networkx.complete_graph("abcd"), backend="gemel") == dict.fromkeys("abcd", 3)
PYTHON
}

check_wheel() { with_pip "$(echo "$dist"/gemel-*.whl)[networkx]"; }

check_git() {
    build whole
    ranks whole/bin/gemel --workers 2
}

check_minimal() {
    build minimal --no-default-features
    ranks minimal/bin/gemel
    stands_alone minimal/bin/gemel
}

check_pip-git() { with_pip "gemel[networkx] @ git+file://$checkout#subdirectory=client/python"; }

(($#)) || set -- deb wheel git minimal pip-git
for way; do
    declare -F "check_$way" >/dev/null || { echo "no check is named $way: choose deb, wheel, git, minimal or pip-git" >&2; exit 2; }
    echo "Checking $way"
    "check_$way"
done
echo "$# passed, 0 failed"
