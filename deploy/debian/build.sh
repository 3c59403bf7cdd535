#!/usr/bin/env bash
# Packs a gemel program into FOLDER/gemel_VERSION_ARCHITECTURE.deb. Needs dpkg-dev and help2man.
#
#     build.sh GEMEL FOLDER
set -euo pipefail
umask 022

gemel=$(realpath "${1:?usage: build.sh GEMEL FOLDER}")
mkdir -p "${2:?usage: build.sh GEMEL FOLDER}"
folder=$(realpath "$2")
here=$(dirname "$(realpath "$0")")
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
root=$scratch/root

install -D --strip "$gemel" "$root/usr/bin/gemel"
cd "$root"
install -Dm644 -t lib/systemd/system "$here/gemel.service"
install -Dm644 -t etc/gemel "$here/gemel.toml"
install -Dm644 -t usr/share/doc/gemel "$here"/../../docs/*
install -Dm644 -t usr/share/gemel "$here/../gemel.sbatch" "$here"/../monitoring/*
install -D -t DEBIAN "$here"/{postinst,prerm,postrm}
echo /etc/gemel/gemel.toml >DEBIAN/conffiles

# The completions and the man pages come from the program, so they cannot fall behind it.
completions() { "$gemel" completions "$1" | install -Dm644 /dev/stdin "usr/share/$2"; }
completions bash bash-completion/completions/gemel
completions zsh zsh/vendor-completions/_gemel
completions fish fish/vendor_completions.d/gemel.fish

version=$("$gemel" --version | cut -d' ' -f2)
mkdir -p usr/share/man/man1
manual() {
    local page=gemel${1:+-$1}
    env -i PATH="$PATH" help2man --no-info --name "$2" --source "Gemel $version" --version-string "$page $version" \
        --help-option "$1 --help" "$gemel" | sed "s/^\.TH [^ ]*/.TH ${page^^}/; s/^gemel \\\\- /$page \\\\- /" |
        gzip -9n >"usr/share/man/man1/$page.1.gz"
}
manual "" "graph analytics as a service"
"$gemel" --help | sed -n '/^Commands:/,/^$/p' | grep -E '^  [a-z]' | while read -r command about; do
    [[ $command == help ]] || manual "$command" "$about"
done

# dpkg-shlibdeps insists on a source package's control file, even an empty one.
libraries=$(cd "$scratch" && mkdir debian && touch debian/control && dpkg-shlibdeps -O root/usr/bin/gemel)
cat >DEBIAN/control <<CONTROL
Package: gemel
Version: $version
Architecture: $(dpkg --print-architecture)
Maintainer: ${MAINTAINER:-The Gemel project}
Section: science
Priority: optional
Installed-Size: $(du -sk . | cut -f1)
Depends: ${libraries#shlibs:Depends=}, openmpi-bin, adduser
Suggests: ocl-icd-libopencl1
Description: graph-analytics service
 Loads a graph once, spreads it over MPI workers, and runs algorithms on it
 for a command line, a Python client or any other gRPC client.
CONTROL
dpkg-deb --root-owner-group -Zgzip -z6 --build "$root" "$folder"
