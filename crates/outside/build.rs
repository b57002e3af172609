//! Builds the library that is preloaded beside libfaketime. Where there is no glibc, it is left empty.

use std::env::var;
use std::path::Path;

const SOURCE: &str = "src/clocks/waits.c";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed={SOURCE}");
    let library = Path::new(&var("OUT_DIR")?).join("waits.so");
    if var("CARGO_CFG_TARGET_OS")? != "linux" || var("CARGO_CFG_TARGET_ENV")? != "gnu" {
        return Ok(std::fs::write(library, [])?);
    }
    let mut compiler = cc::Build::new().opt_level(2).debug(false).try_get_compiler()?.to_command();
    let status = compiler.args(["-shared", "-fPIC", SOURCE, "-ldl", "-o"]).arg(library).status()?;
    if status.success() { Ok(()) } else { Err(format!("the C compiler failed on {SOURCE}: {status}").into()) }
}
