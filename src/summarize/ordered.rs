//! Work on several threads whose results are taken in order, so that none of them depends on the number of threads.

use std::{collections::VecDeque, panic, thread};

use anyhow::Result;

/// At most `threads` items are being worked on or waiting to be taken. The first error, in order, ends it.
pub fn for_each<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    threads: usize,
    work: impl Fn(I) -> Result<T> + Sync,
    mut take: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let mut items = items.into_iter();
    if threads <= 1 || items.size_hint().1 == Some(1) {
        return items.try_for_each(|item| take(work(item)?));
    }
    thread::scope(|scope| {
        let (work, mut running) = (&work, VecDeque::new());
        loop {
            running.extend(items.by_ref().take(threads - running.len()).map(|item| scope.spawn(move || work(item))));
            let Some(first) = running.pop_front() else { return Ok(()) };
            take(first.join().unwrap_or_else(|payload| panic::resume_unwind(payload))?)?;
        }
    })
}
