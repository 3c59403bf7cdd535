.PHONY: build demo test soak bench setup

build: setup
	cargo build --release

demo: build
	examples/demo.sh target/release/gemel

# PoCL stands in for a GPU, and iproute2 makes the hosts of the network tests.
test:
	deploy/setup.sh pocl-opencl-icd iproute2
	cargo test --workspace

soak: setup
	SOAK_KILLS=50 cargo test --test service soak

bench: build
	python3 benches/run.py target/release/gemel

setup:
	deploy/setup.sh
