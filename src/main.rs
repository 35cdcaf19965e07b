//! The `petrilens` command.

fn main() -> std::process::ExitCode {
    petrilens::run_command()
}
