//! Runs the fuzzers' targets on the inputs in `tests/inputs/`, and on seeded mutations of them.
//! An input whose name starts with `valid` must be accepted.

mod targets;

use std::fs;
use std::path::Path;

#[test]
fn decoders_take_valid_input_and_survive_any_other() {
    let mut random = fastrand::Rng::with_seed(1);
    for (name, target) in targets::TARGETS {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs").join(name);
        let mut paths: Vec<_> =
            fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        let mut verdicts = [0; 2];
        for path in paths {
            let input = fs::read(&path).unwrap();
            let is_valid = path.file_name().unwrap().as_encoded_bytes().starts_with(b"valid");
            assert!(target(&input) || !is_valid, "{} is refused", path.display());
            for _ in 0..1000 {
                let mut mutant = input.clone();
                for _ in 0..random.u8(1..4) {
                    mutant[random.usize(..input.len())] =
                        [0, 1, 0xff, random.u8(..)][random.usize(..4)];
                }
                verdicts[usize::from(target(&mutant))] += 1;
            }
        }
        assert!(verdicts.iter().all(|&count| count > 10), "{name}: {verdicts:?}");
    }
}
