//! What only a program sees of a load or an export. The command's tests cover how files are read.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use notree::{OnConflict, Store, Type};
use notree_files::{
    ErrorKind, Export, ExportFormat, Load, Observer, Phase, ReadOptions, Resources,
};

struct Sandbox {
    store: Store,
    folder: tempfile::TempDir,
}

impl Sandbox {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { store: Store::open(folder.path().join("db")).unwrap(), folder }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// A load of `contents` into the table `t`.
    fn load(&self, contents: impl AsRef<[u8]>) -> Load {
        fs::write(self.path("input"), contents).unwrap();
        Load::new("t", [self.path("input")])
    }

    fn export(&self, format: ExportFormat) -> Export {
        Export::new(&self.store, "t", format).unwrap()
    }
}

/// Records the phases, with `None` for the end of one, and stops the load in one of them.
#[derive(Default)]
struct Recorder {
    phases: Mutex<Vec<Option<Phase>>>,
    messages: Mutex<Vec<String>>,
    stops_in: Option<Phase>,
}

impl Observer for Recorder {
    fn detected(&self, description: &str) {
        self.messages.lock().unwrap().push(description.to_owned());
    }

    fn note(&self, note: &str) {
        self.messages.lock().unwrap().push(note.to_owned());
    }

    fn phase_began(&self, phase: Phase, _: Option<u64>) {
        self.phases.lock().unwrap().push(Some(phase));
    }

    fn phase_ended(&self) {
        self.phases.lock().unwrap().push(None);
    }

    fn check_interruption(&self) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        let is_due = self.phases.lock().unwrap().last() == Some(&self.stops_in);
        if is_due { Err("enough".into()) } else { Ok(()) }
    }
}

#[test]
fn a_bad_row_is_bad_input_with_its_file_and_line() {
    let sandbox = Sandbox::new();
    let mut options = ReadOptions::default();
    options.types.push(("k".into(), Type::Integer));
    let error = sandbox.load("k\n1\nx\n").options(options).run(&sandbox.store).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::BadInput { .. }), "{error:?}");
    assert_eq!((error.file(), error.line()), (sandbox.path("input").to_str(), Some(3)));
    assert!(error.to_string().contains("input: line 3: the integer column"), "{error}");
    assert!(sandbox.store.tables().is_empty());
}

#[test]
fn other_errors_are_told_apart_by_their_kind() {
    let sandbox = Sandbox::new();
    let kind = |load: Load| load.run(&sandbox.store).unwrap_err().into_kind();
    let load = sandbox.load("k\n1\n1\n");
    assert!(matches!(kind(Load::new("t", [sandbox.path("missing")])), ErrorKind::Io(_)));
    assert!(matches!(kind(Load::new("t", [""; 0])), ErrorKind::BadOption { .. }));
    assert!(matches!(kind(load.clone().key(["other"])), ErrorKind::BadOption { .. }));
    let repeated = kind(load.key(["k"]).on_conflict(OnConflict::Error));
    assert!(matches!(repeated, ErrorKind::Store(notree::Error::DuplicateKey { .. })));
    fs::write(sandbox.path("cut.parquet"), "PAR1").unwrap();
    assert!(matches!(
        kind(Load::new("t", [sandbox.path("cut.parquet")])),
        ErrorKind::BadInput { .. }
    ));
}

#[test]
fn an_observer_sees_each_phase_end_before_the_next_begins() {
    let (sandbox, recorder) = (Sandbox::new(), Arc::new(Recorder::default()));
    let resources = Resources::default().observer(recorder.clone());
    sandbox.load("k;v\n1;2\n3;NA\n").resources(resources).run(&sandbox.store).unwrap();

    let phases = [Phase::Checking, Phase::Loading, Phase::Committing];
    assert_eq!(*recorder.phases.lock().unwrap(), phases.map(|phase| [Some(phase), None]).concat());
    let messages = recorder.messages.lock().unwrap();
    assert!(messages[0].contains("CSV with ';'") && messages[1].contains("null"), "{messages:?}");
}

#[test]
fn a_load_that_its_observer_stops_leaves_nothing() {
    for phase in [Phase::Checking, Phase::Loading] {
        let (sandbox, recorder) = (Sandbox::new(), Recorder::default());
        let recorder = Arc::new(Recorder { stops_in: Some(phase), ..recorder });
        let load = sandbox.load("k\n1\n").resources(Resources::default().observer(recorder));
        let kind = load.run(&sandbox.store).unwrap_err().into_kind();
        assert!(matches!(kind, ErrorKind::Interrupted(reason) if reason.to_string() == "enough"));
        assert!(sandbox.store.tables().is_empty());
    }
}

/// Asks for a stop only once, as Ctrl-C does, after a file has been read again from its start.
#[derive(Default)]
struct StopsOnceRewound {
    has_rewound: AtomicBool,
}

impl Observer for StopsOnceRewound {
    fn bytes_read(&self, bytes: u64) {
        self.has_rewound.fetch_or(bytes == 0, Relaxed);
    }

    fn check_interruption(&self) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        if self.has_rewound.swap(false, Relaxed) { Err("enough".into()) } else { Ok(()) }
    }
}

#[test]
fn a_stop_is_heeded_while_another_quoting_is_tried() {
    let sandbox = Sandbox::new();
    let late_stray_quote = format!("k,v\n{}2,\"b\" c\n", "1,a\n".repeat(500_000));
    let resources = Resources::default().observer(Arc::new(StopsOnceRewound::default()));
    let error =
        sandbox.load(late_stray_quote).resources(resources).run(&sandbox.store).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Interrupted(_)), "{error:?}");
}

#[test]
fn a_prepared_load_writes_nothing_until_it_is_committed() {
    let sandbox = Sandbox::new();
    let load = sandbox.load("k\n1\n2\n3\n");
    let prepared = load.prepare(&sandbox.store).unwrap();
    assert_eq!(prepared.schema().columns()[0].value_type(), Type::Integer);
    let preview = prepared.preview(2).unwrap();
    assert_eq!((preview.rows, preview.first_rows.len()), (3, 2));
    assert!(sandbox.store.tables().is_empty());

    prepared.commit(&sandbox.store).unwrap();
    assert_eq!(sandbox.store.table("t").unwrap().query().count().unwrap(), 3);
}

#[test]
fn a_load_of_no_threads_or_memory_still_runs() {
    let sandbox = Sandbox::new();
    let load = sandbox.load("k\n1\n2\n").resources(Resources::default().threads(0).memory(0));
    assert_eq!(load.run(&sandbox.store).unwrap().rows, 2);
}

/// An output that fails with the kind of error that decompressors use for damage.
struct Refusing;

impl Write for Refusing {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(io::ErrorKind::InvalidData.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn an_output_that_fails_is_an_io_error_in_every_format() {
    use ExportFormat::{Arrow, Csv, Jsonl, Parquet};
    let sandbox = Sandbox::new();
    sandbox.load("k\n1\n").run(&sandbox.store).unwrap();
    for format in [Csv, Jsonl, Parquet, Arrow] {
        let full = sandbox.export(format).to_writer(&mut [0_u8; 2][..]).unwrap_err();
        let refused = sandbox.export(format).to_writer(Refusing).unwrap_err();
        for error in [full, refused] {
            assert!(matches!(error.kind(), ErrorKind::Io(_)), "{format:?}: {error:?}");
        }
    }
}

#[test]
fn damaged_compressed_data_is_bad_input() {
    let sandbox = Sandbox::new();
    let error = sandbox.load(b"\x1f\x8b\x08").run(&sandbox.store).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::BadInput { .. }), "{error:?}");
}

#[test]
fn an_error_about_one_input_says_which() {
    let sandbox = Sandbox::new();
    for path in [sandbox.path("missing"), sandbox.path("db")] {
        let error = Load::new("t", [&path]).run(&sandbox.store).unwrap_err();
        assert_eq!(error.file(), path.to_str(), "{error}");
    }

    let (load, input) = (sandbox.load("k\n1\n"), sandbox.path("input"));
    let lacks_key = load.clone().key(["other"]).run(&sandbox.store).unwrap_err();
    let [first, second] = [(); 2].map(|()| load.prepare(&sandbox.store).unwrap());
    fs::write(&input, "k\n1\n2\n").unwrap();
    let changed = first.commit(&sandbox.store).unwrap_err();
    fs::write(sandbox.path("other"), "k\n1\n2\n3\n").unwrap();
    fs::rename(sandbox.path("other"), &input).unwrap();
    let replaced = second.commit(&sandbox.store).unwrap_err();
    for error in [lacks_key, changed, replaced] {
        assert_eq!(error.file(), input.to_str(), "{error}");
    }
}

#[test]
fn messages_name_no_flag_that_only_the_command_has() {
    let sandbox = Sandbox::new();
    sandbox.store.keyspace("bytes").unwrap();
    sandbox.load("k\n1\n").run(&sandbox.store).unwrap();
    for error in [
        Load::new("", ["input"]).run(&sandbox.store).unwrap_err(),
        sandbox.load("other\n1\n").run(&sandbox.store).unwrap_err(),
        sandbox.load("0x01 ==> 0x02\n").run(&sandbox.store).unwrap_err(),
        ExportFormat::for_path("t.xlsx").unwrap_err(),
        Export::new(&sandbox.store, "bytes", ExportFormat::Csv).unwrap_err(),
    ] {
        let message = error.to_string();
        assert!(!message.contains("--table") && !message.contains("--format"), "{message}");
    }
}

#[test]
fn a_prepared_load_is_committed_only_to_its_own_store() {
    let (sandbox, other) = (Sandbox::new(), Sandbox::new());
    let load = sandbox.load("k\n1\n");
    // The table is new at first, and then exists.
    for rows in [1, 2] {
        let error = load.prepare(&sandbox.store).unwrap().commit(&other.store).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::BadOption { .. }), "{error:?}");

        let reader = Store::builder(sandbox.path("db/.")).read_only(true).open().unwrap();
        load.prepare(&reader).unwrap().commit(&sandbox.store).unwrap();
        assert_eq!(sandbox.store.table("t").unwrap().query().count().unwrap(), rows);
    }
    assert!(other.store.tables().is_empty());
}

#[test]
fn a_prepared_load_is_refused_by_a_table_that_has_changed_its_shape() {
    for (contents, key) in [("k,v\n1,2\n", "v"), ("k,w\n1,2\n", "k"), ("k,v\n1,a\n", "k")] {
        let sandbox = Sandbox::new();
        let load = sandbox.load("k,v\n3,4\n").key(["k"]);
        load.run(&sandbox.store).unwrap();
        let prepared = load.prepare(&sandbox.store).unwrap();

        fs::write(sandbox.path("other"), contents).unwrap();
        let replacement = Load::new("t", [sandbox.path("other")]).key([key]).replace(true);
        replacement.run(&sandbox.store).unwrap();
        assert!(prepared.commit(&sandbox.store).is_err(), "{contents:?}");
        assert_eq!(sandbox.store.table("t").unwrap().query().count().unwrap(), 1);
    }
}

#[test]
fn a_load_that_processes_share_has_the_rules_and_the_layout_of_its_table() {
    use notree_files::internal::{SharedLoad, schema_from_json, schema_to_json};

    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path().join("db")).unwrap();
    let share = |name: &str, contents: &str, rules: notree::Rules| {
        let (file, part) = (folder.path().join("t.csv"), folder.path().join(name));
        std::fs::write(&file, contents).unwrap();
        let sent = store.table("t").ok().map(|table| schema_to_json(table.schema()));
        let existing = sent.map(|json| schema_from_json(&json).unwrap());
        let (key, options, resources) = (vec!["k".into()], Default::default(), Default::default());
        let load = SharedLoad { key, rules, existing, options, resources };
        let assignments = load.assign(&[load.survey(&file)?])?;
        let part = load.write_part(&file, &assignments[0], Store::builder(part))?;
        Ok::<_, notree_files::Error>(store.adopt("t", &[part])?)
    };
    let version_by = |column| notree::Rules::default().version_by(column);
    share("first", "k,old,at,v\n1,x,5,a\n2,x,5,a\n", version_by("AT")).unwrap();
    store.table("t").unwrap().alter().drop_column("old").commit().unwrap();
    share("second", "k,at,v\n1,4,b\n2,6,b\n", Default::default()).unwrap();
    let refusal = share("third", "k,at,v\n3,1,c\n", version_by("v")).unwrap_err();
    assert!(refusal.to_string().contains("differs from the table's rules"), "{refusal}");

    let mut csv = Vec::new();
    Export::new(&store, "t", ExportFormat::Csv).unwrap().to_writer(&mut csv).unwrap();
    assert_eq!(csv, b"k,at,v\n1,5,a\n2,6,b\n");
}

#[test]
fn a_column_does_not_widen_past_a_value_that_was_written_during_the_load() {
    let sandbox = Sandbox::new();
    sandbox.load("k,v\n1,5\n").key(["k"]).run(&sandbox.store).unwrap();
    let (table, load) = (sandbox.store.table("t").unwrap(), sandbox.load("k,v\n2,1.5\n"));
    let prepared = load.prepare(&sandbox.store).unwrap();
    assert_eq!(prepared.schema().columns()[1].value_type(), Type::Float);

    table.insert(&[3.into(), i64::MAX.into()]).unwrap();
    let error = prepared.commit(&sandbox.store).unwrap_err();
    assert!(error.to_string().contains("does not hold its value 9223372036854775807"), "{error}");
    assert_eq!(table.query().count().unwrap(), 2);

    load.run(&sandbox.store).unwrap();
    let widened = sandbox.store.table("t").unwrap();
    assert_eq!(widened.schema().columns()[1].value_type(), Type::Decimal { scale: 1 });
    let stale = table.insert(&[4.into(), 4.into()]);
    assert!(matches!(stale, Err(notree::Error::TableChanged { .. })), "{stale:?}");
}
