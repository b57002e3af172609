//! The `riftbench` binary.

fn main() -> std::process::ExitCode {
    riftbench::main(riftbench::Protocols::default())
}
