//! Memory from the system, on huge pages where it is large enough.

use memmap2::MmapMut;

pub(crate) const HUGE_PAGE: usize = 2 << 20;

pub(crate) struct Mapping {
    pub map: MmapMut,
    /// The bytes before the first one in use, which starts a huge page.
    pub skip: usize,
    pub bytes: usize,
}

impl Mapping {
    pub fn new(bytes: usize) -> std::io::Result<Self> {
        if bytes < HUGE_PAGE {
            return Ok(Self { map: MmapMut::map_anon(bytes)?, skip: 0, bytes });
        }
        let map = MmapMut::map_anon(bytes.saturating_add(HUGE_PAGE))?;
        let skip = map.as_ptr().align_offset(HUGE_PAGE);
        // The tail stays on small pages, so that an array costs no more than its size.
        #[cfg(target_os = "linux")]
        let _only_a_hint = map.advise_range(memmap2::Advice::HugePage, skip, bytes / HUGE_PAGE * HUGE_PAGE);
        Ok(Self { map, skip, bytes })
    }

    /// Fetches the pages from a multiple of the huge page on, which costs far less than a fault for each.
    pub fn populate(&self, from: usize, go_on: impl Fn() -> bool) {
        for _start in (from..self.bytes).step_by(HUGE_PAGE).take_while(|_| go_on()) {
            #[cfg(target_os = "linux")]
            let _only_a_hint = self.map.advise_range(
                memmap2::Advice::PopulateWrite,
                self.skip + _start,
                HUGE_PAGE.min(self.bytes - _start),
            );
        }
    }
}
