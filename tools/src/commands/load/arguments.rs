//! The arguments of `notree load`, and the load that they describe.

use std::path::PathBuf;
use std::sync::OnceLock;

use notree::OnConflict;
use notree_files::Load;
use notree_files::internal::{check_table_and_files, default_table_name};

use crate::errors::UsageError;
use crate::observer;
use crate::options::Options;
use crate::output::Format;
use crate::querying::QueryFlags;
use crate::read_flags::ReadFlags;
use crate::rule_flags::RuleFlags;

const EXAMPLES: &str = "\
Examples:
  notree load db airports.csv --key ident
  notree load db changes.jsonl --table users --key id --version-by updated_at --deleted-by gone
  notree load db visits.csv --key page --combine hits=sum --expire seen=30d";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The store's folder, which is created if need be
    pub(super) store: PathBuf,
    /// CSV, JSON, Parquet, Arrow or Excel files, plain or compressed; folders, zip archives or
    /// patterns of them; - is standard input
    #[arg(required = true, value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,
    /// The table [default: the first file's or folder's name up to its first dot]
    #[arg(long, value_name = "NAME")]
    pub(super) table: Option<String>,
    /// The key's columns, by name or number [default: keep every row, in arrival order]
    #[arg(long, value_name = "COL", value_delimiter = ',')]
    pub(super) key: Vec<String>,
    /// What becomes of a row whose key the table or an earlier row has
    #[arg(long, value_enum, value_name = "RULE", default_value = "replace")]
    pub(super) on_conflict: ConflictRule,
    /// Swap any table of this name for the new one, at once
    #[arg(long)]
    pub(super) replace: bool,
    /// Set bad rows aside in this file, rather than stopping at the first
    #[arg(long, value_name = "FILE")]
    pub(super) rejects: Option<PathBuf>,
    /// Check the input and show its schema and first rows, but write nothing
    #[arg(long)]
    pub(super) dry_run: bool,
    /// Leave the merging of the new rows for later
    #[arg(long)]
    pub(super) no_settle: bool,
    /// Merge the whole table afterwards [default: only once about a sixteenth of it is new]
    #[arg(long, conflicts_with_all = ["no_settle", "as_part"])]
    pub(super) settle: bool,
    /// Write a part for `notree adopt` in the place of STORE
    #[arg(long, requires = "key", conflicts_with_all = ["table", "replace", "dry_run", "query"])]
    pub(super) as_part: bool,
    #[command(flatten)]
    pub(super) rules: RuleFlags,
    #[command(flatten)]
    pub(super) reading: ReadFlags,
    /// A statement to run once the rows are in
    #[arg(long, value_name = "SQL", help_heading = "Querying")]
    pub(super) query: Option<String>,
    /// How to print its rows [default: table on a terminal, csv otherwise]
    #[arg(long, value_enum, value_name = "FORMAT", help_heading = "Querying")]
    pub(super) query_format: Option<Format>,
    #[command(flatten, next_help_heading = "Querying")]
    pub(super) querying: QueryFlags,
    /// It depends on the files that there are, which the load itself adds to.
    #[arg(skip)]
    default_table: OnceLock<Option<String>>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum ConflictRule {
    /// The later row wins
    Replace,
    /// The earlier row wins
    Keep,
    /// Nothing is loaded
    Error,
}

impl Arguments {
    pub fn table_name(&self) -> Result<&str, UsageError> {
        let from_first_file = || {
            self.default_table.get_or_init(|| default_table_name(self.files.first()?)).as_deref()
        };
        let given = self.table.as_deref().or(self.as_part.then_some("part"));
        let name = given.or_else(from_first_file).unwrap_or_default();
        check_table_and_files(name, &self.files)?;
        Ok(name)
    }

    pub fn to_load(&self, options: &Options) -> Result<Load, UsageError> {
        let on_conflict = match self.on_conflict {
            ConflictRule::Replace => OnConflict::Replace,
            ConflictRule::Keep => OnConflict::Keep,
            ConflictRule::Error => OnConflict::Error,
        };
        let load = Load::new(self.table_name()?, &self.files)
            .key(&self.key)
            .rules(self.rules.to_rules()?)
            .on_conflict(on_conflict)
            .replace(self.replace)
            .options(self.reading.to_options()?)
            .resources(observer::resources(options));
        Ok(self.rejects.iter().fold(load, Load::rejects))
    }

    /// Whether a flag is given that means nothing for a keyspace of bytes.
    pub(super) fn has_flag_for_tables(&self) -> bool {
        !self.key.is_empty()
            || self.on_conflict != ConflictRule::Replace
            || self.rules != RuleFlags::default()
            || self.replace
            || self.dry_run
            || self.as_part
            || self.rejects.is_some()
            || self.query.is_some()
            || self.reading.has_more_than_format()
    }
}
