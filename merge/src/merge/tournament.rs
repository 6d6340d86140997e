//! A tree of losers, or tournament tree, over the heads of the inputs' keys.
//!
//! Each inner node holds the loser of the match played there, so a new record from the winner
//! replays only the matches on its way to the root. Random keys make those matches unpredictable,
//! so they are decided without a branch.

use std::hint::select_unpredictable;

/// An input and the head of its current key.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Candidate {
    pub head: u64,
    pub input: usize,
}

/// Node 0 holds the winner. The parent of node `n` is `n / 2`, and input `i` is node `len + i`.
#[derive(Debug)]
pub(super) struct Tournament(Box<[Candidate]>);

impl Tournament {
    /// Plays every match, if there is an input. The lesser head wins, and `precedes` decides ties.
    pub fn play(heads: &[u64], precedes: impl Fn(usize, usize) -> bool) -> Option<Self> {
        let mut losers = vec![Candidate::default(); heads.len()];
        let mut winners = losers.clone();
        winners.extend(heads.iter().enumerate().map(|(input, &head)| Candidate { head, input }));
        for node in (1..heads.len()).rev() {
            let (a, b) = (winners[2 * node], winners[2 * node + 1]);
            (winners[node], losers[node]) = if beats(a, b, &precedes) { (a, b) } else { (b, a) };
        }
        losers[0] = *winners.get(1)?;
        Some(Self(losers.into()))
    }

    #[inline]
    pub fn winner(&self) -> Candidate {
        self.0[0]
    }

    /// Those who lost to the winner itself. The runner-up is among them.
    pub fn challengers(&self) -> impl Iterator<Item = Candidate> {
        let parent = (self.0.len() + self.winner().input) / 2;
        let path =
            std::iter::successors(Some(parent), |node| Some(node / 2)).take_while(|&node| node > 0);
        path.map(|node| self.0[node])
    }

    /// Gives the winner a new head, and returns who wins then.
    #[inline]
    pub fn replay(&mut self, head: u64, precedes: impl Fn(usize, usize) -> bool) -> Candidate {
        let mut rising = Candidate { head, ..self.winner() };
        let mut node = (self.0.len() + rising.input) / 2;
        while node > 0 {
            let waiting = self.0[node];
            let swap = beats(waiting, rising, &precedes);
            let pick = |a: Candidate, b: Candidate| Candidate {
                head: select_unpredictable(swap, a.head, b.head),
                input: select_unpredictable(swap, a.input, b.input),
            };
            (self.0[node], rising) = (pick(rising, waiting), pick(waiting, rising));
            node /= 2;
        }
        self.0[0] = rising;
        rising
    }
}

#[inline]
fn beats(a: Candidate, b: Candidate, precedes: impl Fn(usize, usize) -> bool) -> bool {
    if a.head == b.head {
        std::hint::cold_path();
        return precedes(a.input, b.input);
    }
    a.head < b.head
}
