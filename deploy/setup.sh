#!/usr/bin/env bash
# Installs whichever of Gemel's system packages are missing, on Debian or Ubuntu.
#
#     setup.sh [PACKAGE...]    those that building and running need, and any that are named
set -euo pipefail

packages=(build-essential pkg-config libclang-dev libopenmpi-dev openmpi-bin libhwloc-dev curl "$@")

if ! command -v dpkg-query >/dev/null; then
    echo "Not Debian or Ubuntu: make sure that your system's counterparts of these are installed: ${packages[*]}" >&2
    exit 0
fi
missing=()
for package in "${packages[@]}"; do
    [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
done
((${#missing[@]})) || exit 0

echo "Installing ${missing[*]}"
as_root=()
((EUID == 0)) || as_root=(sudo)
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
