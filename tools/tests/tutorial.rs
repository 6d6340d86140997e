//! Runs the commands that the tutorial and the other pages show, and compares what they print.
//!
//! In a `console` block, a line that starts with `$ ` is a command, and the lines after it are its
//! output and messages. A block that opens with `csv NAME` or `json NAME` is saved as the file of that name. Each
//! page begins in a folder that holds only `airports.csv`.

mod pages;
mod support;

use std::fs;
use std::path::Path;

use pages::{REPOSITORY, pages, read};

/// A number before one of these differs between machines or runs, and so may the unit itself.
const SIZE_UNITS: [&str; 4] = [" B", " KiB", " MiB", " GiB"];
const TIME_UNITS: [&str; 4] = ["ns", "µs", "ms", "s"];

#[test]
fn the_pages_show_what_their_commands_print() {
    let mut pages = pages();
    pages.retain(|path| read(path).contains("```console"));
    assert!(pages.iter().any(|path| path.ends_with("docs/tutorial.md")));
    for path in pages {
        // A store settles itself once it has been open for a second, so a stalled disk can change
        // the depth that a command prints. A page that is wrong fails both times.
        let page = read(&path);
        if let Err(fault) = check(&page).or_else(|_| check(&page)) {
            panic!("{}: {fault}", path.display());
        }
    }
}

#[test]
fn the_tutorial_fails_once_an_output_is_changed() {
    let tutorial = read(&Path::new(REPOSITORY).join("docs/tutorial.md"));
    let right = "loaded 490 rows into airports\n";
    for wrong in ["loaded 491 rows into airports\n", "", &right.repeat(2)] {
        let fault = check(&tutorial.replace(right, wrong)).unwrap_err();
        assert!(fault.ends_with(right), "{fault}");
    }
}

#[test]
fn a_command_fails_only_where_the_page_shows_an_error() {
    assert_eq!(check("```console\n$ echo error: no; false\nerror: no\n```"), Ok(()));
    for page in ["```console\n$ false\n```", "```console\n$ echo error: no\nerror: no\n```"] {
        assert!(check(page).unwrap_err().contains("exit status"));
    }
}

#[test]
fn a_page_without_commands_fails() {
    assert_eq!(check("```sh\n$ true\n```").unwrap_err(), "there are no commands");
    assert!(check("```console\nnotree verify db\n```").unwrap_err().contains("no command before"));
}

#[test]
fn only_sizes_and_times_are_masked() {
    assert_eq!(
        masked("0 B, (1.5 KiB), in 2.5µs or 1s\n"),
        "<size>, (<size>), in <time> or <time>\n"
    );
    let exact = "3 sensors, 2 Big runs, 1st row, 1.5, 12\n";
    assert_eq!(masked(exact), exact);
}

/// What a page asks its reader to do.
enum Step<'a> {
    Save { name: &'a str, contents: String },
    Run { command: &'a str, shown: String },
}

/// Follows a page from top to bottom, and gives the first thing that is wrong with it.
fn check(page: &str) -> Result<(), String> {
    let steps = steps(page)?;
    if !steps.iter().any(|step| matches!(step, Step::Run { .. })) {
        return Err("there are no commands".to_owned());
    }
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let sample = Path::new(REPOSITORY).join("tools/samples/airports.csv");
    fs::copy(sample, folder.join("airports.csv")).unwrap();
    for step in steps {
        match step {
            Step::Save { name, contents } => fs::write(folder.join(name), contents).unwrap(),
            Step::Run { command, shown } => check_command(command, &shown, folder)?,
        }
    }
    Ok(())
}

fn steps(page: &str) -> Result<Vec<Step<'_>>, String> {
    let mut steps = Vec::new();
    let mut lines = page.lines();
    while let Some(opening) = lines.find_map(|line| line.strip_prefix("```")) {
        let block = Vec::from_iter(lines.by_ref().take_while(|line| *line != "```"));
        if let Some(name) = opening.strip_prefix("csv ").or(opening.strip_prefix("json ")) {
            steps.push(Step::Save { name, contents: text_of(&block) });
        } else if opening == "console" {
            for exchange in block.chunk_by(|_, next| !next.starts_with("$ ")) {
                let (first, output) = (exchange[0], &exchange[1..]);
                let Some(command) = first.strip_prefix("$ ") else {
                    return Err(format!("there is no command before `{first}`"));
                };
                steps.push(Step::Run { command, shown: text_of(output) });
            }
        }
    }
    Ok(steps)
}

fn text_of(lines: &[&str]) -> String {
    lines.iter().flat_map(|line| [line, "\n"]).collect()
}

fn check_command(command: &str, shown: &str, folder: &Path) -> Result<(), String> {
    // Output and messages share one pipe, so they come in the order that a terminal shows.
    let script = format!("notree() {{ \"$NOTREE\" \"$@\"; }}; exec 2>&1; {command}");
    let mut shell = support::isolated("bash", folder);
    shell.env("NOTREE", env!("CARGO_BIN_EXE_notree")).args(["-o", "pipefail", "-c", &script]);
    let outcome = shell.output().unwrap();

    let printed = String::from_utf8(outcome.stdout).unwrap();
    if masked(&printed) != masked(shown) {
        return Err(format!("`{command}` is shown with\n{shown}but it prints\n{printed}"));
    }
    let should_fail = shown.lines().any(|line| line.starts_with("error: "));
    if outcome.status.success() == should_fail {
        return Err(format!("`{command}` ends with {}", outcome.status));
    }
    Ok(())
}

/// The text with `<size>` and `<time>` in the place of such things as `25.40 KiB` and `67.9µs`.
fn masked(text: &str) -> String {
    let mut masked = String::new();
    let mut rest = text;
    while let Some(start) = rest.find(|letter: char| letter.is_ascii_digit()) {
        let (before, from_number) = rest.split_at(start);
        let after_number = from_number.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        let number = &from_number[..from_number.len() - after_number.len()];
        let size = without_unit(after_number, &SIZE_UNITS).map(|after| ("<size>", after));
        let time = without_unit(after_number, &TIME_UNITS).map(|after| ("<time>", after));
        let (replacement, after) = size.or(time).unwrap_or((number, after_number));
        masked.extend([before, replacement]);
        rest = after;
    }
    masked + rest
}

/// What follows the unit that `text` begins with, unless that is only the start of a longer word.
fn without_unit<'a>(text: &'a str, units: &[&str]) -> Option<&'a str> {
    let mut remainders = units.iter().filter_map(|unit| text.strip_prefix(unit));
    remainders.find(|after| !after.starts_with(char::is_alphabetic))
}
