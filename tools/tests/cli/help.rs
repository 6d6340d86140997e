//! The examples in the help of each command.

use std::fs;

use notree::Store;

use crate::{NOTREE, Sandbox, in_package, support};

/// All that the examples name.
fn furnished() -> Sandbox {
    let sandbox = Sandbox::new();
    fs::copy(in_package("samples/airports.csv"), sandbox.path("airports.csv")).unwrap();
    sandbox.write("changes.jsonl", r#"{"id": 1, "updated_at": 5, "gone": false}"#);
    sandbox.write("visits.csv", "page,hits,seen\n/,2,2024-01-01\n");
    sandbox.write("orders.csv", "id,day,qty,price\n1,2024-01-01,2,3\n");
    for command in [
        "load db airports.csv --key ident",
        "load db orders.csv --key id --version-by day",
        "load db orders.csv --table orders_2024",
        "load part-1 airports.csv --key ident --as-part",
        "load part-2 airports.csv --key ident --as-part",
    ] {
        sandbox.run(&Vec::from_iter(command.split(' '))).success();
    }
    let store = Store::open(sandbox.path("db")).unwrap();
    store.keyspace("events").unwrap().insert("sensor-2", "21.5").unwrap();
    store.close().unwrap();
    sandbox
}

#[test]
fn each_help_has_examples_and_they_run() {
    let sandbox = furnished();
    let help = sandbox.run(&["--help"]).success();
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names =
        listed.map_while(|line| line.split_whitespace().next()).filter(|&name| name != "help");
    let mut helps =
        Vec::from_iter(names.map(|name| (name, sandbox.run(&[name, "--help"]).success())));
    assert!(helps.len() > 15);
    helps.push(("", help.clone()));

    // The one frees the name that the other gives.
    helps.sort_by_key(|&(name, _)| (name == "rename", name == "drop"));
    for (name, help) in helps {
        let start = format!("  notree {name}");
        let examples = Vec::from_iter(help.lines().filter(|line| line.starts_with(&start)));
        assert!(!examples.is_empty(), "`notree {name} --help` has no example");
        for example in examples {
            let mut shell = support::isolated("bash", &sandbox.path(""));
            let script = format!("notree() {{ '{NOTREE}' \"$@\"; }}; {example}");
            let output = shell.args(["-c", &script]).output().unwrap();
            assert!(
                output.status.success(),
                "{example}: {}",
                String::from_utf8_lossy(&output.stderr)
            );
        }
    }
}
