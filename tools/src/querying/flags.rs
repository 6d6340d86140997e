//! The flags that say how a query is answered.

use notree::{SortedLists, Store};
use notree_sql::{Session, ViewPolicy};

use crate::options::{Options, parse_size};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Using {
    /// Take the quicker route, and build a view once there are enough statements to pay for it
    Auto,
    /// Load the table into memory as an inverted trie
    Trie,
    /// Stream through the table within the memory budget
    Scan,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Lists {
    /// Once repeated statements pay for one
    Auto,
    /// Not at all
    Never,
    /// For every statement that one can serve
    Always,
}

/// How results are found and shown.
#[derive(clap::Args)]
pub struct QueryFlags {
    /// Say on standard error how each statement was answered
    #[arg(long)]
    pub(super) explain: bool,
    /// The most memory that a view may take [default: 1GiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    view_memory: Option<usize>,
    /// When a view builds sorted lists
    #[arg(long, value_enum, value_name = "WHEN", default_value = "auto")]
    sorted_lists: Lists,
    /// Neither read nor write the view's cache in the store's folder
    #[arg(long)]
    no_cache: bool,
}

impl From<Using> for ViewPolicy {
    fn from(using: Using) -> Self {
        match using {
            Using::Auto => Self::Auto,
            Using::Trie => Self::Always,
            Using::Scan => Self::Never,
        }
    }
}

impl QueryFlags {
    pub(super) fn session(&self, store: &Store, policy: ViewPolicy, options: &Options) -> Session {
        let sorted_lists = match self.sorted_lists {
            Lists::Auto => SortedLists::Auto,
            Lists::Never => SortedLists::Never,
            Lists::Always => SortedLists::Always,
        };
        let session =
            Session::new(store).views(policy).cache(!self.no_cache).sorted_lists(sorted_lists);
        // Whoever set a budget and did not ask for a view should not be surprised by one.
        let implied_bytes = options.memory.filter(|_| policy != ViewPolicy::Always);
        self.view_memory.or(implied_bytes).into_iter().fold(session, Session::view_memory)
    }
}
