//! The binary's entry: reads the command line and starts one front end.

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::{cli, dap, lsp, serve};

/// A model checker for Petri nets that lives in the editor
#[derive(Parser)]
#[command(name = "petrilens", bin_name = "petrilens", version)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Check every property of each file
    Check(Box<cli::CheckArguments>),
    /// Tell what is worth knowing of a net, with no property written
    Analyze(Box<cli::AnalyzeArguments>),
    /// Write a net, with its properties, in another format
    Convert(Box<cli::ConvertArguments>),
    /// Check saved certificates against a file, with no search
    Verify(Box<cli::VerifyArguments>),
    /// Print a random run
    Simulate(Box<cli::SimulateArguments>),
    /// Run the debug adapter on standard input and output
    Dap,
    /// Run the language server on standard input and output
    Lsp {
        /// Has no effect; some editors always pass it
        #[arg(long)]
        stdio: bool,
    },
    /// Run the line protocol: JSON Lines on standard input and output
    Serve,
    /// Print the script that completes commands and options in a shell
    Completions {
        /// The shell that is to read it
        shell: clap_complete::Shell,
    },
}

/// The whole of the binary's `main`, and no part of the library.
pub fn run_command() -> ExitCode {
    crate::base::heap::return_large_blocks();
    let matches = cli::matches_or_exit(CommandLine::command());
    let line = CommandLine::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let (_, matches) = matches.subcommand().expect("a subcommand is required");
    match line.command {
        Command::Check(arguments) => cli::check(&arguments, matches),
        Command::Analyze(arguments) => cli::analyze(&arguments),
        Command::Convert(arguments) => cli::convert(&arguments, matches),
        Command::Lsp { stdio: _ } => lsp::serve(),
        Command::Simulate(arguments) => cli::simulate(&arguments),
        Command::Verify(arguments) => cli::verify(&arguments, matches),
        Command::Dap => dap::serve(),
        Command::Serve => serve::serve(),
        Command::Completions { shell } => cli::completions(shell, CommandLine::command()),
    }
}
