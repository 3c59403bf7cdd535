//! The columns that a step works on, and how threads divide them.

use std::sync::Arc;

use bytemuck::Pod;

use crate::base::{Stop, prefetch};
use crate::partition::Local;
use crate::runtime::Session;
use crate::storage::{Buffer, Column};

/// The columns that a step hands to its closures: `&Column<T>`, `&mut Column<T>`, or a tuple of up to six.
///
/// A closure gets one vertex's *row*: a `T` for a shared column, a `&mut T` for an exclusive one, and a tuple for a
/// tuple. No two threads have one row at the same time.
pub trait Columns: Open {}

impl<C: Open> Columns for C {}

/// It cannot be named outside the engine, so no other crate can implement [`Columns`].
pub trait Open: Sync {
    type Row<'row>;
    /// The values of a range of vertices.
    type Part<'part>: Send;

    fn open<'part>(&'part mut self, session: &Session) -> Result<Self::Part<'part>, Stop>;
    fn reborrow<'short>(part: &'short mut Self::Part<'_>) -> Self::Part<'short>;
    fn split<'part>(part: Self::Part<'part>, at: usize) -> (Self::Part<'part>, Self::Part<'part>);
    fn row<'row>(part: &'row mut Self::Part<'_>, at: usize) -> Self::Row<'row>;
    fn prefetch(part: &Self::Part<'_>, at: usize);

    /// On disk: one page of values, which is loaded, used as a part, and stored.
    type Page;

    fn prepare_pages(&mut self) -> Result<(), Stop>;
    fn load(&self, page: usize) -> Result<Self::Page, Stop>;
    fn part_of(page: &mut Self::Page) -> Self::Part<'_>;
    fn store(&self, page: usize, values: Self::Page) -> Result<(), Stop>;
}

impl<T: Pod + Send + Sync> Open for &Column<T> {
    type Row<'row> = T;
    type Part<'part> = &'part [T];

    fn open<'part>(&'part mut self, session: &Session) -> Result<&'part [T], Stop> {
        self.values(session)
    }

    #[inline(always)]
    fn reborrow<'short>(part: &'short mut &[T]) -> &'short [T] {
        part
    }

    #[inline(always)]
    fn split<'part>(part: Self::Part<'part>, at: usize) -> (Self::Part<'part>, Self::Part<'part>) {
        part.split_at(at)
    }

    #[inline(always)]
    fn row<'row>(part: &'row mut &[T], at: usize) -> Self::Row<'row> {
        part[at]
    }

    #[inline(always)]
    fn prefetch(part: &&[T], at: usize) {
        prefetch(part, at);
    }

    type Page = Arc<Buffer>;

    fn prepare_pages(&mut self) -> Result<(), Stop> {
        Ok(())
    }

    fn load(&self, page: usize) -> Result<Arc<Buffer>, Stop> {
        self.page(page)
    }

    fn part_of(page: &mut Arc<Buffer>) -> Self::Part<'_> {
        page.items()
    }

    fn store(&self, _: usize, _: Arc<Buffer>) -> Result<(), Stop> {
        Ok(())
    }
}

impl<T: Pod + Send + Sync> Open for &mut Column<T> {
    type Row<'row> = &'row mut T;
    type Part<'part> = &'part mut [T];

    fn open<'part>(&'part mut self, session: &Session) -> Result<&'part mut [T], Stop> {
        self.values_mut(session)
    }

    #[inline(always)]
    fn reborrow<'short>(part: &'short mut &mut [T]) -> &'short mut [T] {
        part
    }

    #[inline(always)]
    fn split<'part>(part: Self::Part<'part>, at: usize) -> (Self::Part<'part>, Self::Part<'part>) {
        part.split_at_mut(at)
    }

    #[inline(always)]
    fn row<'row>(part: &'row mut &mut [T], at: usize) -> &'row mut T {
        &mut part[at]
    }

    #[inline(always)]
    fn prefetch(part: &&mut [T], at: usize) {
        prefetch(part, at);
    }

    type Page = Buffer;

    fn prepare_pages(&mut self) -> Result<(), Stop> {
        Column::prepare_pages(self)
    }

    fn load(&self, page: usize) -> Result<Buffer, Stop> {
        self.page(page).map(Arc::unwrap_or_clone)
    }

    fn part_of(page: &mut Buffer) -> Self::Part<'_> {
        page.items_mut()
    }

    fn store(&self, page: usize, values: Buffer) -> Result<(), Stop> {
        self.put_page(page, values, true)
    }
}

macro_rules! tuple {
    ($($name:ident $index:tt),*) => {
        #[allow(clippy::unused_unit, unused_variables, reason = "the empty tuple")]
        impl<$($name: Open),*> Open for ($($name,)*) {
            type Row<'row> = ($($name::Row<'row>,)*);
            type Part<'part> = ($($name::Part<'part>,)*);

            fn open<'part>(&'part mut self, session: &Session) -> Result<Self::Part<'part>, Stop> {
                Ok(($(self.$index.open(session)?,)*))
            }

            #[inline(always)]
            fn reborrow<'short>(part: &'short mut Self::Part<'_>) -> Self::Part<'short> {
                ($($name::reborrow(&mut part.$index),)*)
            }

            #[inline(always)]
    fn split<'part>(part: Self::Part<'part>, at: usize) -> (Self::Part<'part>, Self::Part<'part>) {
                let halves = ($($name::split(part.$index, at),)*);
                (($(halves.$index.0,)*), ($(halves.$index.1,)*))
            }

            #[inline(always)]
            fn row<'row>(part: &'row mut Self::Part<'_>, at: usize) -> Self::Row<'row> {
                ($($name::row(&mut part.$index, at),)*)
            }

            #[inline(always)]
            fn prefetch(part: &Self::Part<'_>, at: usize) {
                $($name::prefetch(&part.$index, at);)*
            }

            type Page = ($($name::Page,)*);

            fn prepare_pages(&mut self) -> Result<(), Stop> {
                $(self.$index.prepare_pages()?;)*
                Ok(())
            }

            fn load(&self, page: usize) -> Result<Self::Page, Stop> {
                Ok(($(self.$index.load(page)?,)*))
            }

            fn part_of(page: &mut Self::Page) -> Self::Part<'_> {
                ($($name::part_of(&mut page.$index),)*)
            }

            fn store(&self, page: usize, values: Self::Page) -> Result<(), Stop> {
                $(self.$index.store(page, values.$index)?;)*
                Ok(())
            }
        }
    };
}

tuple!();
tuple!(A 0, B 1);
tuple!(A 0, B 1, C 2);
tuple!(A 0, B 1, C 2, D 3);
tuple!(A 0, B 1, C 2, D 3, E 4);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5);

/// The rows of a range of local vertices.
pub(crate) struct Window<'part, C: Open> {
    first: u32,
    part: C::Part<'part>,
}

impl<'part, C: Open> Window<'part, C> {
    pub fn open(columns: &'part mut C, session: &Session) -> Result<Self, Stop> {
        Ok(Self { first: 0, part: columns.open(session)? })
    }

    /// Its vertices count from 0.
    pub fn of_page(page: &'part mut C::Page) -> Self {
        Self { first: 0, part: C::part_of(page) }
    }

    #[inline(always)]
    pub fn reborrow(&mut self) -> Window<'_, C> {
        Window { first: self.first, part: C::reborrow(&mut self.part) }
    }

    /// The same rows with one more column beside them.
    pub fn beside<'short, T: Pod + Send + Sync>(
        &'short mut self,
        values: &'short mut [T],
    ) -> Window<'short, (C, &'static mut Column<T>)> {
        Window { first: self.first, part: (C::reborrow(&mut self.part), values) }
    }

    /// A window from each of `starts`, which ascend, to the next.
    pub fn split(&mut self, mut starts: impl DoubleEndedIterator<Item = u32>) -> Vec<Window<'_, C>> {
        self.split_at(&mut starts)
    }

    #[inline(never)]
    fn split_at(&mut self, starts: &mut dyn DoubleEndedIterator<Item = u32>) -> Vec<Window<'_, C>> {
        let (mut rest, mut windows) = (C::reborrow(&mut self.part), Vec::new());
        for first in starts.rev() {
            let part;
            (rest, part) = C::split(rest, (first - self.first) as usize);
            windows.push(Window { first, part });
        }
        windows.reverse();
        windows
    }

    /// The rows of `len` vertices from `first`, counted from 0. With a constant length, reading them needs no checks.
    #[inline(always)]
    pub fn narrow(&mut self, first: u32, len: usize) -> Window<'_, C> {
        let rest = C::split(C::reborrow(&mut self.part), (first - self.first) as usize).1;
        Window { first: 0, part: C::split(rest, len).0 }
    }

    #[inline(always)]
    pub fn row(&mut self, local: Local) -> C::Row<'_> {
        C::row(&mut self.part, local.0.wrapping_sub(self.first) as usize)
    }

    #[inline(always)]
    pub fn prefetch(&self, local: Local) {
        C::prefetch(&self.part, local.0.wrapping_sub(self.first) as usize);
    }
}
