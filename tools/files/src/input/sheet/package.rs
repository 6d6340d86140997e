//! Reads a workbook's parts once, before `calamine` does. That crate checks neither their sizes nor
//! all their checksums, and holds the shared strings and the styles in memory.

use std::io::{self, Write};

use crate::error::{Error, Result};
use crate::input::source::{Archive, Source};
use crate::input::text::MAX_ROW_BYTES;
use crate::resources::{Meter, Resources};

/// How the names of the parts end that are held, and about what each of their tags takes then.
const HELD_PARTS: [(&str, u64); 4] =
    [("sharedstrings.xml", 10), ("styles.xml", 200), ("workbook.xml", 50), (".rels", 50)];

pub fn check(source: &Source, archive: &Archive, resources: &Resources) -> Result<()> {
    let (mut held_bytes, budget_bytes) = (0, resources.memory_bytes as u64);
    for (member, part) in archive.members.iter().zip(source.members(&archive.members)?) {
        let name = member.name.to_lowercase();
        let mut tags = Tags::default();
        io::copy(&mut part.open(&Meter::unobserved())?, &mut tags)?;
        resources.check_interruption()?;
        if name.ends_with(".xml") && tags.longest_gap_bytes > MAX_ROW_BYTES {
            let limit = MAX_ROW_BYTES >> 20;
            return Err(Error::input(format!("a cell is over the limit of {limit} MiB")));
        }
        if let Some((_, tag_bytes)) = HELD_PARTS.iter().find(|(ending, _)| name.ends_with(ending)) {
            held_bytes += member.unpacked_bytes + tags.count * tag_bytes;
        }
    }
    if held_bytes > budget_bytes / 2 {
        let held = held_bytes.div_ceil(1 << 20);
        return Err(Error::input(format!(
            "the workbook's shared strings and styles take {held} MiB, and the limit is half of \
             the memory budget; pass --memory {}MiB, or save the sheet as CSV",
            2 * held
        )));
    }
    Ok(())
}

/// Measures XML as it is written to it.
#[derive(Default)]
struct Tags {
    count: u64,
    gap_bytes: usize,
    longest_gap_bytes: usize,
}

impl Write for Tags {
    fn write(&mut self, xml: &[u8]) -> io::Result<usize> {
        // Only gaps that are far longer than one write matter.
        let count = memchr::memchr_iter(b'<', xml).count();
        self.count += count as u64;
        self.gap_bytes = if count == 0 { self.gap_bytes + xml.len() } else { 0 };
        self.longest_gap_bytes = self.longest_gap_bytes.max(self.gap_bytes);
        Ok(xml.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
