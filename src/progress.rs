//! Progress on standard error, if that is a terminal.

use std::time::Duration;

use gemel_client::{Event, LoadProgress, v1::LoadWait};
use indicatif::{HumanBytes, ProgressBar, ProgressFinish, ProgressStyle};

use crate::output::{printable, tell, text};

const TICK: Duration = Duration::from_millis(120);
const SPINNER: &str = "{spinner} {elapsed} {wide_msg}";
const STEPS_OF_BAR: u64 = 1000;

/// A spinner that becomes a bar once the share that is done is known. Dropping it clears the line.
pub(crate) struct Bar(ProgressBar);

impl Bar {
    pub fn new(doing: &'static str) -> Self {
        let bar = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear).with_message(doing);
        if !bar.is_hidden() {
            bar.set_style(style(SPINNER));
            bar.enable_steady_tick(TICK);
        }
        Self(bar)
    }

    pub fn is_shown(&self) -> bool {
        !self.0.is_hidden()
    }

    pub fn show_load(&self, progress: LoadProgress) {
        let reason = match progress.waiting_for {
            LoadWait::OtherLoads => "waiting for other loads, which take all of the server's places for loads",
            LoadWait::Workers => "waiting for the server's workers to start",
            LoadWait::Unspecified => return self.show_reading(progress),
        };
        self.0.suspend(|| tell(reason));
    }

    fn show_reading(&self, progress: LoadProgress) {
        let read = progress.bytes_read;
        let is_read = progress.total_bytes.is_some_and(|total| read >= total);
        self.0.set_message(format!("{} read{}", HumanBytes(read), if is_read { "; building the graph" } else { "" }));
        match progress.total_bytes {
            Some(total) if !is_read => self.show_share(read as f64 / total as f64, ""),
            // How long building takes is not known, so a full bar would mislead.
            _ => self.0.set_style(style(SPINNER)),
        }
    }

    pub fn show_job(&self, event: Event) {
        match event {
            Event::Job(job) => self.0.set_message(job.state().word()),
            Event::Step(step) if self.0.length().is_none() => self.0.set_message(text::step(&step)),
            Event::Step(_) => {}
            Event::Progress(progress) => {
                self.0.set_message(printable(&progress.note));
                self.show_share(progress.done, &progress.note);
            }
        }
    }

    /// A `note` may have its own idea of the time left, and then the bar gives none.
    fn show_share(&self, done: f64, note: &str) {
        self.0.set_length(STEPS_OF_BAR);
        self.0.set_style(style(if note.is_empty() {
            "{bar:30} {percent:>3}% {eta} left  {wide_msg}"
        } else {
            "{bar:30} {percent:>3}%  {wide_msg}"
        }));
        self.0.set_position((done * STEPS_OF_BAR as f64) as u64);
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner())
}
