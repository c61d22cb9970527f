// SPDX-License-Identifier: GPL-2.0

//! The user at the terminal: lines and a progress bar on standard error, and Ctrl-C.

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use spiflash_tool::{Failure, Result, User};
use std::cell::RefCell;
use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::process::{self, ExitCode};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{mpsc, Arc};
use std::time::{Duration, SystemTime};

const BAR: &str = "{msg} {wide_bar} {bytes}/{total_bytes}, {binary_bytes_per_sec}, {eta} left";
const TICK: Duration = Duration::from_millis(100);

pub(crate) struct Terminal {
    bar: RefCell<Option<ProgressBar>>,
    /// The signal that has asked the program to stop, or 0.
    signal: Arc<AtomicUsize>,
}

impl Terminal {
    pub(crate) fn new() -> Self {
        Self {
            bar: RefCell::default(),
            signal: Arc::default(),
        }
    }

    /// From now on no signal ends the program between an erase and the write that restores the
    /// data. A terminal that goes away does not stop it at all.
    pub(crate) fn catch_signals(&self) -> Result {
        let catch =
            |signal: i32, flag| signal_hook::flag::register_usize(signal, flag, signal as usize);
        catch(SIGINT, self.signal.clone())
            .and(catch(SIGTERM, self.signal.clone()))
            .and(catch(SIGHUP, Arc::default()))
            .map(drop)
            .map_err(|error| Failure(format!("cannot catch signals: {error}")))
    }

    /// As a shell reports a program that a signal has ended, and otherwise 1.
    pub(crate) fn failure_status(&self) -> ExitCode {
        match self.signal.load(Ordering::Relaxed) {
            0 => ExitCode::FAILURE,
            signal => ExitCode::from(128 + signal as u8),
        }
    }

    /// Runs `work`, which may block for ever. Returns `None` if the user stops it.
    pub(crate) fn wait_for<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Option<T> {
        let (sender, receiver) = mpsc::channel();
        std::thread::spawn(move || sender.send(work()));
        loop {
            let received = receiver.recv_timeout(TICK);
            // Ctrl-C ends the writer of a pipe too, which looks like the end of the file.
            if self.wants_to_stop() {
                return None;
            }
            if !matches!(received, Err(mpsc::RecvTimeoutError::Timeout)) {
                return received.ok();
            }
        }
    }

    pub(crate) fn end_bar(&self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }

    /// Shows the last line of a command that has succeeded.
    pub(crate) fn conclude(&self, line: &str) {
        self.end_bar();
        self.note(line);
    }
}

impl User for Terminal {
    fn note(&self, line: &str) {
        let line = format!("spiflash-tool: {line}\n");
        // Unlike `eprintln!`, this does not panic when the terminal has gone.
        let show = || drop(io::stderr().write_all(line.as_bytes()));
        match &*self.bar.borrow() {
            Some(bar) => bar.suspend(show),
            None => show(),
        }
    }

    fn begin(&self, activity: &'static str, bytes: u32) {
        self.end_bar();
        if io::stderr().is_terminal() {
            let style = ProgressStyle::with_template(BAR).expect("the template is valid");
            let bar = ProgressBar::new(bytes.into());
            let bar = bar.with_style(style).with_message(activity);
            bar.enable_steady_tick(TICK);
            self.bar.replace(Some(bar));
        }
    }

    fn advance(&self, bytes: u32) {
        if let Some(bar) = &*self.bar.borrow() {
            bar.inc(bytes.into());
        }
    }

    fn wants_to_stop(&self) -> bool {
        self.signal.load(Ordering::Relaxed) != 0
    }

    fn save_copy(&self, offset: u32, image: &[u8]) -> io::Result<String> {
        let now = SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_secs();
        let name = format!("spiflash-{offset:#x}-{now}-{}.bin", process::id());
        let save = |path: &std::path::Path| {
            let mut options = File::options();
            let mut file = options
                .write(true)
                .create_new(true)
                .mode(0o600)
                .open(path)?;
            file.write_all(image).and_then(|()| file.sync_all())?;
            Ok(path.display().to_string())
        };
        // The folder for temporary files may not outlast a reboot.
        save(name.as_ref()).or_else(|_: io::Error| save(&std::env::temp_dir().join(&name)))
    }

    fn drop_copy(&self, name: &str) {
        // A copy too many does no harm.
        let _ = fs::remove_file(name);
    }
}
