// SPDX-License-Identifier: GPL-2.0

//! The two ways in which the survey reaches WP# and the chip's supply.

use crate::terminal::Terminal;
use spiflash_tool::{survey::Hands, User};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

/// The user, who is asked at the terminal.
pub(crate) struct Person<'a>(pub(crate) &'a Terminal);

impl Person<'_> {
    fn ask(&self, deed: &str) -> bool {
        if self.0.wants_to_stop() {
            return false;
        }
        self.0
            .conclude(&format!("{deed}, then press Enter (or type s to skip)"));
        let answer = self.0.wait_for(|| std::io::stdin().lines().next());
        matches!(answer, Some(Some(Ok(line))) if line.trim().is_empty())
    }
}

impl Hands for Person<'_> {
    fn set_wp(&self, is_low: bool) -> bool {
        self.ask(match is_low {
            true => "move the chip's WP# from the supply to ground",
            false => "move the chip's WP# back to the supply",
        })
    }

    fn cycle_power(&self) -> bool {
        self.ask("disconnect the supply from the chip alone for some seconds, and reconnect it")
    }

    fn is_prompt(&self) -> bool {
        false
    }
}

/// The user's program, which is run with `wp low`, `wp high` or `power-cycle`.
pub(crate) struct Program<'a>(pub(crate) &'a Path, pub(crate) &'a Terminal);

impl Program<'_> {
    fn run(&self, arguments: &[&str]) -> bool {
        let Self(path, terminal) = self;
        terminal.end_bar();
        let mut command = Command::new(path);
        // Its output stays out of the report, and Ctrl-C must not end it with the supply off.
        command
            .args(arguments)
            .stdin(Stdio::null())
            .stdout(std::io::stderr());
        let failure = match command.process_group(0).status() {
            Ok(status) if status.success() => return true,
            Ok(status) => status.to_string(),
            Err(error) => error.to_string(),
        };
        terminal.note(&format!(
            "{} {}: {failure}",
            path.display(),
            arguments.join(" ")
        ));
        false
    }
}

impl Hands for Program<'_> {
    fn set_wp(&self, is_low: bool) -> bool {
        self.run(&["wp", if is_low { "low" } else { "high" }])
    }

    fn cycle_power(&self) -> bool {
        self.run(&["power-cycle"])
    }

    fn is_prompt(&self) -> bool {
        true
    }
}
