//! The flags that give a table its rules.

use std::time::Duration;

use notree::{Combine, Rules};
use notree_text::age;

use crate::errors::UsageError;

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Rules, which a table is given when it is created")]
pub struct RuleFlags {
    /// Of the rows of a key, that with the greatest value here wins, whenever it arrives
    #[arg(long, value_name = "COL")]
    version_by: Option<String>,
    /// A winning row in which this is true, or 1, deletes its key
    #[arg(long, value_name = "COL")]
    deleted_by: Option<String>,
    /// How a column's values combine: last, first, last_non_null, sum, min or max. May be repeated
    #[arg(long, value_name = "COL=RULE", value_parser = parse_combine)]
    combine: Vec<(String, Combine)>,
    /// A row is gone once this column is older than an age such as 12h or 30d
    #[arg(long, value_name = "COL=AGE", value_parser = parse_expiry)]
    expire: Option<(String, Duration)>,
}

impl RuleFlags {
    pub fn to_rules(&self) -> Result<Rules, UsageError> {
        let rules = self.version_by.iter().fold(Rules::default(), Rules::version_by);
        let mut rules = self.deleted_by.iter().fold(rules, Rules::deleted_by);
        if let Some((column, age)) = &self.expire {
            rules = rules.expire(column, *age);
        }
        for (column, how) in &self.combine {
            if rules.combined().any(|(other, _)| other == column) {
                return Err(UsageError::new(format!("--combine names {column:?} twice")));
            }
            rules = rules.combine(column, *how);
        }
        Ok(rules)
    }
}

fn parse_combine(text: &str) -> Result<(String, Combine), String> {
    let (column, how) = text.rsplit_once('=').ok_or("write it as COL=RULE, such as n=sum")?;
    let how = how.trim().to_lowercase().replace('-', "_").parse::<Combine>();
    Ok((column.to_owned(), how.map_err(|cause| cause.to_string())?))
}

pub fn parse_expiry(text: &str) -> Result<(String, Duration), String> {
    let (column, age) = text.rsplit_once('=').ok_or("write it as COL=AGE, such as at=30d")?;
    Ok((column.to_owned(), age::parse(age)?))
}
