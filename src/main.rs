use std::{process::ExitCode, thread};

/// A spectrum's evidence is made on one thread and freed on another, which the system's allocator is slow at.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// What the first thread has on Linux and macOS. Windows gives it an eighth of that.
const STACK_BYTES: usize = 8 << 20;

fn main() -> ExitCode {
    if cfg!(windows)
        && let Ok(roomy) = thread::Builder::new().stack_size(STACK_BYTES).spawn(allpep::cli::main)
    {
        return roomy.join().unwrap_or(ExitCode::FAILURE);
    }
    allpep::cli::main()
}
