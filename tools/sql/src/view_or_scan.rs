//! Decides by their costs whether a statement is answered by a view or by a scan, and whether a view
//! is worth building.

use std::fmt;
use std::time::Duration;

/// When a [`Session`](crate::Session) loads a table into memory as a [`View`](notree::View).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ViewPolicy {
    /// It uses a cached view, or scans until there are enough statements to pay for a view. Each
    /// statement then takes the route that is expected to be quicker.
    #[default]
    Auto,
    /// At the first statement, and then likewise. A table that is too large is scanned.
    IfItFits,
    /// At the first statement, and the view answers all. A table that is too large is
    /// [`notree::Error::ViewTooLarge`].
    Always,
    /// Every statement is a scan.
    Never,
}

/// Why a statement has taken its route. The times are estimates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// The session's policy leaves no choice.
    Policy,
    /// The table is too large for a view.
    TooLarge,
    /// It is the quicker one.
    #[non_exhaustive]
    Quicker {
        /// What a scan takes.
        scan: Duration,
        /// What a view takes, or would at best.
        view: Duration,
    },
    /// A view would be quicker, but would not have paid for itself.
    #[non_exhaustive]
    NotWorthBuilding {
        /// What it would save, of the statements so far and those that are known to come.
        saving: Duration,
        /// What building it takes.
        building: Duration,
    },
}

impl fmt::Display for Reason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Policy => formatter.write_str("it was asked for"),
            Self::TooLarge => formatter.write_str("the table is too large for a view"),
            Self::Quicker { scan, view } => {
                write!(formatter, "a scan takes about {scan:.1?}, and a view about {view:.1?}")
            }
            Self::NotWorthBuilding { saving, building } => {
                write!(
                    formatter,
                    "a view would save about {saving:.1?}, and takes about {building:.1?} to build"
                )
            }
        }
    }
}

/// What a view would have saved of the statements on a table so far.
#[derive(Debug, Default)]
pub struct Savings(Duration);

impl Savings {
    pub fn is_none(&self) -> bool {
        self.0.is_zero()
    }

    /// Adds what a view would save of one more statement, after which so many are known to come, and
    /// are taken to be like it. Gives the reason against building one, if there is any.
    ///
    /// Where the future is unknown, the past stands in: once the scans have cost as much as a view,
    /// building one can at worst double the bill.
    pub fn weigh(
        &mut self,
        saved: Duration,
        following: usize,
        building: Duration,
    ) -> Option<Reason> {
        self.0 += saved;
        let saving =
            self.0.saturating_add(saved.saturating_mul(following.try_into().unwrap_or(u32::MAX)));
        (saving < building).then_some(Reason::NotWorthBuilding { saving, building })
    }
}
