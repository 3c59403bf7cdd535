//! Compiles the `.proto` files with protox, so that building needs no `protoc`.

use std::{env, error::Error, fs, path::PathBuf};

use prost::Message;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=gemel");
    let public = protox::compile(["gemel/v1/service.proto"], ["."])?;
    fs::write(PathBuf::from(env::var("OUT_DIR")?).join("descriptors.bin"), public.encode_to_vec())?;

    let all = protox::compile(["gemel/fleet/v1/fleet.proto", "gemel/store/v1/store.proto"], ["."])?;
    tonic_prost_build::configure().build_transport(false).bytes(".").btree_map(".").compile_fds(all)?;
    Ok(())
}
