//! The `riftbench` binary.

/// It uses huge pages where the system allows, and a hundred replicas' states otherwise spend much time on page tables.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    riftbench::main(riftbench::Protocols::default())
}
