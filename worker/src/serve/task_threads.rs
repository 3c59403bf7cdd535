//! A thread for each task. One that has finished waits for the next task, since starting a thread and touching its stack
//! would take a tenth of a quick job's time.

use std::{
    io,
    sync::{Arc, Mutex, Weak, mpsc},
    thread,
};

use crate::base::lock;

type Work = Box<dyn FnOnce() + Send>;
type Spare = Mutex<Option<mpsc::Sender<Work>>>;

/// The thread that waits ends when this is dropped, or when another takes its place.
#[derive(Default)]
pub(super) struct TaskThreads(Arc<Spare>);

impl TaskThreads {
    /// Starts `work` at once, however many others are running.
    pub fn start(&self, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
        let waiting = lock(&self.0).take();
        if let Some(thread) = waiting {
            let _it_waits_for_this = thread.send(Box::new(work));
            return Ok(());
        }
        let spare = Arc::downgrade(&self.0);
        thread::Builder::new().name("gemel-task".into()).spawn(move || serve(&spare, Box::new(work))).map(drop)
    }
}

fn serve(spare: &Weak<Spare>, first: Work) {
    let next = || {
        let (sender, work) = mpsc::channel();
        *lock(&*spare.upgrade()?) = Some(sender);
        work.recv().ok()
    };
    std::iter::once(first).chain(std::iter::from_fn(next)).for_each(|work| work());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_finished_thread_is_used_again_and_a_busy_one_is_not() {
        let (threads, (said, heard)) = (TaskThreads::default(), mpsc::channel());
        let start = || {
            let (said, (release, released)) = (said.clone(), mpsc::channel::<()>());
            let work = move || {
                said.send(thread::current().id()).expect("the test listens");
                let _ = released.recv();
            };
            threads.start(work).expect("a thread starts");
            (heard.recv().expect("the work runs"), release)
        };
        let ((busy, _held), (finished, release)) = (start(), start());
        assert_ne!(busy, finished);
        drop(release);
        while lock(&threads.0).is_none() {
            thread::yield_now();
        }
        assert_eq!(start().0, finished);
    }
}
