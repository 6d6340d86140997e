//! Finds what is wrong with a statement before it is run.

use notree::Schema;

use crate::error::Result;
use crate::plan::Plan;
use crate::statement::{Kind, Statement};

impl Statement {
    /// Checks a statement without parameters against its table's schema, and runs nothing.
    ///
    /// # Errors
    ///
    /// Those of [`Plan::new`].
    pub fn check(&self, schema: &Schema) -> Result<()> {
        match &self.kind {
            Kind::Select(_) | Kind::OtherQuery(_) => Plan::new(self, schema).map(drop),
            Kind::Change(change) => {
                self.check_parameters(&[]).and_then(|()| change.bind(&[], schema).map(drop))
            }
            Kind::ShowTables | Kind::Describe(_) => Ok(()),
        }
    }
}
