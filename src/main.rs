//! The `petrilens` command.

#[global_allocator]
static ALLOCATOR: petrilens::CountingAllocator = petrilens::CountingAllocator;

fn main() -> std::process::ExitCode {
    petrilens::run_command()
}
