//! The `fishtally` command.

fn main() -> std::process::ExitCode {
    fishtally::main()
}
