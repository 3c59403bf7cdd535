#!/usr/bin/env bash
# Runs a job, from outside the checkout, with Gemel as each way of installing it leaves it. Run `make dist` first.
#
#     check-install.sh [deb] [wheel] [git] [minimal]    by default all; the last two each build the last commit anew
#
# It changes nothing on the system: the package is unpacked, and apt only says whether it could install it.
set -euo pipefail

checkout=$(dirname "$(dirname "$(realpath "$0")")")
dist=$(realpath "${DIST:-$checkout/dist}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
printf 'caller,callee\nann,bo\ncy,bo\ndi,bo\nbo,ann\n' >calls.csv

# ranks GEMEL [OPTION...]
ranks() {
    [[ $("$1" run pagerank --file calls.csv --header --top 1 "${@:2}" | tail -n 1) == bo,0.4* ]]
}

unpack() { dpkg-deb --extract "$dist"/gemel_*.deb package; }

build() { cargo install --locked --git "file://$checkout" --target-dir target --root "$@" --bin gemel gemel; }

check_deb() {
    apt-get install --simulate "$dist"/gemel_*.deb >/dev/null
    unpack
    ranks package/usr/bin/gemel --workers 2
    zgrep -q 'import\\-root' package/usr/share/man/man1/gemel-serve.1.gz
    bash -c '. package/usr/share/bash-completion/completions/gemel && complete -p gemel' >/dev/null
}

check_wheel() {
    unpack
    python3 -m venv fresh
    fresh/bin/pip install --quiet --no-compile --disable-pip-version-check "$dist"/gemel-*.whl
    GEMEL_PROGRAM=$scratch/package/usr/bin/gemel fresh/bin/python - <<'PYTHON'
import gemel, pandas

with gemel.local(workers=2) as service:
    graph = service.load("calls", pandas.read_csv("calls.csv"), source="caller", target="callee")
    assert list(graph.pagerank().top(1)["vertex"]) == ["bo"]
PYTHON
}

check_git() {
    build whole
    ranks whole/bin/gemel --workers 2
}

check_minimal() {
    build minimal --no-default-features
    ranks minimal/bin/gemel
    [[ $(ldd minimal/bin/gemel) != *@(libmpi|libhwloc|libOpenCL)* ]]
}

(($#)) || set -- deb wheel git minimal
for way; do
    declare -F "check_$way" >/dev/null || { echo "no check is named $way: choose deb, wheel, git or minimal" >&2; exit 2; }
    echo "Checking $way"
    "check_$way"
done
echo "$# passed, 0 failed"
