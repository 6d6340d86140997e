//! Chooses the value files to empty. Their live values are copied by a merge of all intervals that
//! refer to them, so a merge should empty enough of them to pay for rewriting those keys.

use super::Weighed;

/// Of some files, those with the greatest share of garbage whose live bytes are within a limit. The
/// first is taken whatever it holds.
pub fn emptiest<T>(mut files: Vec<Weighed<T>>, limit_bytes: u64) -> Vec<Weighed<T>> {
    let live_share = |one: &Weighed<T>| one.kept_bytes as f64 / (one.dead_bytes + 1) as f64;
    files.sort_by(|one, other| live_share(one).total_cmp(&live_share(other)));
    let totals = files.iter().scan(0, |total, one| {
        *total += one.kept_bytes;
        Some(*total)
    });
    let count = totals.take_while(|&total| total <= limit_bytes).count();
    files.truncate(count.max(1));
    files
}

#[cfg(test)]
mod tests {
    use super::super::picture::{draw_weighed, weighed_names};
    use super::*;

    #[test]
    fn the_files_with_the_most_garbage_go_first_as_far_as_the_limit_allows() {
        let files = "aaaaa###
                     b#######
                     ccc#####
                     dd######";
        let chosen =
            [0, 2, 3, 7, 11].map(|limit| weighed_names(&emptiest(draw_weighed(files), limit)));
        assert_eq!(chosen, ["b", "b", "bd", "bcd", "abcd"]);
    }
}
