//! The `fishtally` command.

/// A large season is millions of small allocations, which this serves much faster than the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    fishtally::main()
}
