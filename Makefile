.PHONY: build demo test test-programs soak bench dist setup

build: setup
	cargo build --release

demo: build
	examples/demo.sh target/release/gemel

# PoCL stands in for a GPU, iproute2 makes the hosts of the network tests, and Chromium shows the status page.
test-programs:
	deploy/setup.sh pocl-opencl-icd iproute2 python3-venv chromium chromium-driver prometheus
	cargo test --workspace --no-run

test: test-programs
	cargo test --workspace
	client/python/check
	tests/integrations/check

soak: setup
	SOAK_FAULTS=1000 cargo test --test service soak -- --nocapture

bench: build
	python3 benches/run.py target/release/gemel $(if $(FILE),--file "$(FILE)" --load-options="$(LOAD)")

setup:
	deploy/setup.sh

dist: build
	deploy/setup.sh dpkg-dev help2man python3-pip
	rm -rf dist
	deploy/debian/build.sh target/release/gemel dist
	python3 -m pip wheel --quiet --no-deps --wheel-dir dist ./client/python
