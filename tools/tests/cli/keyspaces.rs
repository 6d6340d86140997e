//! `scan`, and `get` of a keyspace.

use notree::Store;

use crate::Sandbox;

fn with_keyspace() -> Sandbox {
    let sandbox = Sandbox::with_table("a\n1\n", &[]);
    let store = Store::open(sandbox.path("db")).unwrap();
    let keyspace = store.keyspace("raw").unwrap();
    let records: [(&[u8], &[u8]); 4] =
        [(b"ab", b"1,5"), (b"ac", b""), (br"\x", b"\xfe"), (b"\xff\x00", b"z")];
    records.iter().for_each(|(key, value)| keyspace.insert(key, value).unwrap());
    store.close().unwrap();
    sandbox
}

#[test]
fn scan_prints_a_range_from_either_end() {
    let sandbox = with_keyspace();
    let cases: [(&[&str], &str); 5] = [
        (&[], r#"\x5c78,\xfe ab,"1,5" ac,"" \xff00,z"#),
        (&["--prefix", "a", "--reverse"], r#"ac,"" ab,"1,5""#),
        (&["--from", "ac", "--to", r"\xff00"], r#"ac,"""#),
        (&["--reverse", "--limit", "1"], r"\xff00,z"),
        (&["--from", "b", "--to", "a"], ""),
    ];
    for (flags, expected) in cases {
        let output = sandbox.run(&[&["scan", "db", "RAW"], flags].concat()).success();
        assert_eq!(Vec::from_iter(output.lines().skip(1)).join(" "), expected, "{flags:?}");
    }
    sandbox.run(&["scan", "db", "t"]).fails(1, "is a table; read it with `notree query`");
    sandbox.run(&["scan", "db", "rwa"]).fails(1, "did you mean \"raw\"?");
    sandbox.run(&["scan", "db", "raw", "--from", r"\xf"]).fails(2, "pairs of hexadecimal digits");
}

#[test]
fn get_takes_each_key_as_scan_prints_it() {
    let sandbox = with_keyspace();
    for line in sandbox.run(&["scan", "db", "raw"]).success().lines().skip(1) {
        let (key, _) = line.split_once(',').unwrap();
        assert_eq!(
            sandbox.run(&["get", "db", "raw", key]).success(),
            format!("key,value\n{line}\n")
        );
    }
    sandbox.run(&["get", "db", "raw", "a"]).fails(1, "has no record with the key a");
    sandbox.run(&["get", "db", "raw", "a", "b"]).fails(2, "give one key");
}
