//! Results to standard output; progress, notes and warnings to standard error.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use anstyle::{AnsiColor, Style};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use crate::commands::Front;
use crate::report::format::{count, plain};
use crate::{Error, Progress, Result};

/// Work shorter than this shows no progress.
const QUIET_START: Duration = Duration::from_secs(1);
const REDRAW_EVERY: Duration = Duration::from_millis(100);
/// Where standard error is a file or a pipe, progress is a line this often.
const LOG_EVERY: Duration = Duration::from_secs(10);

/// A closed pipe is not an error: the reader has all that it wants.
pub(super) fn print(text: &str) -> Result<()> {
    let mut out = anstream::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::io(Path::new("standard output"))(cause))
        }
        _ => Ok(()),
    }
}

pub(super) struct Terminal {
    pub json: bool,
    pub status: AtomicU8,
}

impl Front for Terminal {
    fn note(&self, message: &str) {
        note(message);
    }

    fn warn(&self, messages: &[String]) {
        for message in messages {
            tell("warning: ", AnsiColor::Yellow.on_default().bold(), message);
        }
    }

    fn watch(&self, progress: &Progress, work: &mut dyn FnMut()) {
        watch(progress, work);
    }

    fn catch_interrupt(&self, progress: &Progress) {
        let progress = progress.clone();
        // Without a handler an interrupt is a kill, which a checkpoint survives too.
        let _ = ctrlc::set_handler(move || progress.cancel());
    }

    fn exit_with(&self, status: u8) {
        self.status.store(status, Relaxed);
    }

    fn show(&self, json: &dyn Fn() -> Result<String>, text: &dyn Fn() -> String) -> Result<()> {
        print(&if self.json { json()? + "\n" } else { text() })
    }
}

fn tell(label: &str, style: Style, message: &str) {
    let message = plain(message);
    // With standard error closed there is nowhere left to complain.
    let _ = writeln!(anstream::stderr(), "{style}{label}{style:#}{message}");
}

fn note(message: &str) {
    tell("", Style::new(), message);
}

pub(super) fn error(error: &Error) {
    let style = AnsiColor::Red.on_default().bold();
    tell("error: ", style, &error.to_string());
}

/// Runs `work`, showing its progress if it takes over a second.
fn watch(progress: &Progress, work: &mut dyn FnMut()) {
    let (running, finished) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let still_running =
                |wait| finished.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
            if io::stderr().is_terminal() {
                draw(progress, still_running)
            } else {
                log(progress, still_running)
            }
        });
        let _running = running;
        work()
    })
}

fn draw(progress: &Progress, still_running: impl Fn(Duration) -> bool) {
    if !still_running(QUIET_START) {
        return;
    }
    let bar = ProgressBar::no_length();
    let mut shown = None;
    loop {
        let (name, done, total) = progress.status();
        if shown.replace((name, total)) != Some((name, total)) {
            let template = if total == 0 {
                "{spinner} {msg}"
            } else {
                "{msg} {wide_bar} {human_pos}/{human_len}, {eta} left"
            };
            let style = ProgressStyle::with_template(template);
            bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
            bar.set_message(if name.is_empty() { "working" } else { name });
            bar.set_length(total);
            bar.set_position(done.min(total));
            bar.reset_eta();
        }
        bar.set_position(done.min(total));
        bar.tick();
        if !still_running(REDRAW_EVERY) {
            return bar.finish_and_clear();
        }
    }
}

fn log(progress: &Progress, still_running: impl Fn(Duration) -> bool) {
    let mut wait = QUIET_START;
    while still_running(wait) {
        let (name, done, total) = progress.status();
        let name = if name.is_empty() { "working" } else { name };
        let [done, total] = [done.min(total), total].map(|units| count(units as usize));
        let left = progress.time_left().map_or(String::new(), |left| {
            format!(", about {} left", HumanDuration(left))
        });
        note(&if total == "0" {
            format!("{name}…")
        } else {
            format!("{name}: {done} of {total}{left}")
        });
        wait = LOG_EVERY;
    }
}
