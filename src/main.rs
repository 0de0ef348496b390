//! The `fishtally` command.

use std::ffi::c_long;

use libmimalloc_sys::{mi_option_set_default, mi_option_t};

/// A large season is millions of small allocations, which this serves much faster than the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// `mi_option_purge_delay` in `mimalloc.h`, which the crate does not name.
const PURGE_DELAY: mi_option_t = 15;

/// Freed memory goes back to the system after this long. The usual second adds 40 MB to a large command, and 10 ms slows it.
const PURGE_MILLISECONDS: c_long = 80;

#[allow(unsafe_code, reason = "the allocator has no safe way to set an option")]
fn main() -> std::process::ExitCode {
    // SAFETY: options must not be set from two threads at once, and no other has started.
    unsafe { mi_option_set_default(PURGE_DELAY, PURGE_MILLISECONDS) };
    fishtally::main()
}
