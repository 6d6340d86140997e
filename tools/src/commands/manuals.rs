//! `notree completions` and `notree man`, which are made from the definition of the command.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Command;
use clap_complete::Shell;
use notree_files::internal::CANNOT_WRITE;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  notree completions bash > notree.bash")]
pub struct Completions {
    /// The shell that is to read them
    shell: Shell,
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  notree man --into man1")]
pub struct Man {
    /// Write a page for each subcommand too, into this folder [default: print the main page]
    #[arg(long, value_name = "FOLDER")]
    into: Option<PathBuf>,
}

pub fn completions(arguments: &Completions, mut command: Command) -> Result<()> {
    // The generator would panic if its output failed.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "notree", &mut script);
    io::stdout().write_all(&script).context(CANNOT_WRITE)
}

pub fn man(arguments: &Man, command: Command) -> Result<()> {
    let Some(folder) = &arguments.into else {
        return clap_mangen::Man::new(command).render(&mut io::stdout()).context(CANNOT_WRITE);
    };
    let written =
        std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(command, folder));
    written.with_context(|| format!("cannot write into {}", folder.display()))
}
