//! The `notree` command.

fn main() -> std::process::ExitCode {
    notree_cli::run(std::env::args_os())
}
