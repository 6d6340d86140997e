//! The prompt of `query`, on a terminal of the test's own.
#![allow(unsafe_code, reason = "only libc can make a terminal the controlling one")]

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::process::Child;

use crate::Sandbox;

/// The editor turns bracketed paste on as it begins to read a line.
const READING: &str = "\x1b[?2004h";

const CTRL_C: &str = "\x03";

/// A running prompt, on a screen of 24 lines and 100 columns.
struct Terminal {
    screen: File,
    child: Child,
}

impl Terminal {
    fn open(sandbox: &Sandbox) -> Self {
        let size = nix::pty::Winsize { ws_row: 24, ws_col: 100, ws_xpixel: 0, ws_ypixel: 0 };
        let terminal = nix::pty::openpty(&size, None).unwrap();
        let mut command = sandbox.command(&["query", "db"]);
        command.env("XDG_STATE_HOME", sandbox.path("state")).env("TERM", "xterm");
        let end = || terminal.slave.try_clone().unwrap();
        command.stdin(end()).stdout(end()).stderr(end());
        // SAFETY: the call takes no pointer, and is allowed between fork and exec.
        let take_control = || match unsafe { libc::ioctl(0, libc::TIOCSCTTY as _, 0) } {
            -1 => Err(std::io::Error::last_os_error()),
            _ => Ok(()),
        };
        // SAFETY: as above.
        let child = unsafe { command.pre_exec(take_control) }.spawn().unwrap();
        let mut opened = Self { screen: terminal.master.into(), child };
        drop((command, terminal.slave));
        opened.read_until(READING);
        opened
    }

    fn read_until(&mut self, end: &str) -> String {
        let mut shown = Vec::new();
        while !shown.ends_with(end.as_bytes()) {
            let mut byte = [0];
            let read = self.screen.read_exact(&mut byte);
            read.unwrap_or_else(|_| panic!("it ended with {}", String::from_utf8_lossy(&shown)));
            shown.push(byte[0]);
        }
        String::from_utf8_lossy(&shown).into()
    }

    fn press(&mut self, keys: &str) {
        self.screen.write_all(keys.as_bytes()).unwrap();
    }

    /// All that is shown until the next line is asked for.
    fn enter(&mut self, keys: &str) -> String {
        self.press(keys);
        self.read_until(READING)
    }

    fn leave(mut self, keys: &str) {
        self.press(keys);
        let _ = self.screen.read_to_end(&mut Vec::new());
        assert!(self.child.wait().unwrap().success());
    }
}

#[track_caller]
fn assert_has(shown: &str, part: &str) {
    assert!(shown.contains(part), "no {part:?} in {shown:?}");
}

fn people() -> Sandbox {
    Sandbox::with_table("name,n,home town\nAda,1,London\nGrace,22,Arlington\n", &[])
}

fn numbers(count: usize) -> Sandbox {
    let rows = (0..count).map(|number| format!("{number},{}\n", "wide ".repeat(30)));
    Sandbox::with_table(
        String::from_iter(["n,text\n".to_owned()].into_iter().chain(rows)),
        &["--key", "n"],
    )
}

#[test]
fn it_survives_errors_aligns_and_times_results_and_remembers_statements() {
    let (sandbox, table) =
        (people(), "name    n\r\n-----  --\r\nAda     1\r\nGrace  22\r\n2 rows in ");
    let mut terminal = Terminal::open(&sandbox);
    assert_has(&terminal.enter("SELECT nmae FROM t;\r"), "did you mean \"name\"?");
    terminal.enter("SELECT half\r");
    terminal.enter(CTRL_C);
    terminal.enter("SELECT name, n\r");
    assert_has(&terminal.enter("FROM t;\r"), table);
    terminal.leave("\x04");

    let mut terminal = Terminal::open(&sandbox);
    assert_has(&terminal.enter("\x1b[A\r"), table);
    terminal.leave("exit\r");
}

#[test]
fn help_and_exit_need_no_semicolon_and_take_one() {
    let sandbox = people();
    for (help, exit) in [("help\r", "exit;\r"), (".help\r", "\\q\r"), ("HELP;\r", "quit\r")] {
        let mut terminal = Terminal::open(&sandbox);
        assert_has(&terminal.enter(help), "SHOW TABLES;");
        terminal.leave(exit);
    }
}

#[test]
fn tab_completes_tables_and_the_columns_of_those_that_are_named() {
    let sandbox = people();
    sandbox.load("nation,hour\nPeru,7\n", &["--table", "travels"]).success();
    let mut terminal = Terminal::open(&sandbox);
    assert_has(&terminal.enter("SELECT NAT\t FROM tr\t;\r"), "Peru\r\n");
    terminal.enter("SELECT n FROM t\r");
    assert_has(&terminal.enter("WHERE t.na\t = 'Grace' AND h\t <> '';\r"), "22\r\n1 row in ");
    terminal.leave("\x04");
}

#[test]
fn a_result_is_cut_to_the_screen_until_that_is_turned_off() {
    let sandbox = numbers(40);
    let mut terminal = Terminal::open(&sandbox);
    let cut = terminal.enter("SELECT * FROM t;\r");
    let rows = Vec::from_iter(cut.lines().filter(|line| line.contains("wide")));
    assert!(rows.iter().all(|row| row.ends_with('…') && row.chars().count() == 100), "{cut}");
    assert_eq!(rows.len(), 18);
    assert_has(&cut, "the first 18 rows in ");
    assert_has(&cut, "`cut off`");

    terminal.enter("cut off\r");
    let whole = terminal.enter("SELECT * FROM t;\r");
    assert_eq!(whole.matches("wide").count(), 40 * 30);
    assert_has(&whole, "\n40 rows in ");
    terminal.leave("\x04");
}

#[test]
fn ctrl_c_stops_a_query_and_the_prompt_goes_on() {
    let sandbox = numbers(20_000);
    let mut terminal = Terminal::open(&sandbox);
    terminal.enter("cut off\r");
    // The query cannot end before the terminal has taken all its rows.
    terminal.press("SELECT * FROM t; DELETE FROM t;\r");
    terminal.read_until("wide");
    let rest = terminal.enter(CTRL_C);
    assert_has(&rest, "interrupted\r\n");
    assert!(!rest.contains("19999"));
    assert_has(&terminal.enter("SELECT count(*) FROM t;\r"), "20000\r\n");
    terminal.leave("\x04");
}

#[cfg(feature = "full-sql")]
#[test]
fn ctrl_c_stops_a_join_that_would_not_end() {
    let sandbox = numbers(20_000);
    let mut terminal = Terminal::open(&sandbox);
    terminal.press("SELECT 'begun'; SELECT max(a.n + b.n + c.n) FROM t a, t b, t c;\r");
    terminal.read_until("1 row in ");
    // It is right however soon the key comes. A pause lets it come in the middle of the join.
    std::thread::sleep(std::time::Duration::from_millis(500));
    assert_has(&terminal.enter(CTRL_C), "interrupted\r\n");
    terminal.leave("\x04");
}

#[test]
fn the_store_is_free_for_other_writers_between_changes() {
    let sandbox = people();
    let mut terminal = Terminal::open(&sandbox);
    assert_has(&terminal.enter("UPDATE t SET n = n * 2;\r"), "count\r\n-----\r\n    2\r\n");
    sandbox.load("name,n\nEdsger,100\n", &[]).success();
    terminal.enter("DELETE FROM t WHERE name = 'Ada';\r");
    assert_has(&terminal.enter("SELECT sum(n) FROM t;\r"), "144\r\n");
    terminal.leave("\x04");
}
