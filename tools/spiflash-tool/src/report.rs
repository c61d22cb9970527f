// SPDX-License-Identifier: GPL-2.0

//! The survey's report, as text and as JSON.

use crate::flash::{
    survey::{Standing, Took},
    wait::Timing,
};
use crate::identify::Identity;
use serde_json::{json, Value};
use std::fmt;

/// What an experiment has shown.
#[derive(Debug)]
pub struct Finding {
    /// Its name in errata.md.
    pub topic: &'static str,
    /// How that stands to the driver's assumption.
    pub standing: Standing,
    /// What the chip does, or why that is still open.
    pub answer: String,
}

/// How long an operation keeps the chip busy.
#[derive(Debug)]
pub struct BusyTime {
    /// Its name.
    pub operation: String,
    /// What the driver expects.
    pub datasheet: Timing,
    /// How often it was timed.
    pub runs: u32,
    /// No run ended before this.
    pub from_us: u32,
    /// No run ended after this.
    pub to_us: u32,
    /// Whether a run was seen busy after the datasheet's maximum.
    pub is_overdue: bool,
}

/// All that a survey has found.
#[derive(Debug)]
pub struct Report {
    /// The chip, and whatever the caller adds about the system.
    pub identity: Identity,
    /// In the order of the experiments.
    pub findings: Vec<Finding>,
    /// In the same order.
    pub times: Vec<BusyTime>,
    /// What the driver would have logged.
    pub log: Vec<String>,
}

fn word(standing: Standing) -> &'static str {
    match standing {
        Standing::Holds => "holds",
        Standing::Wrong => "wrong",
        Standing::Noted => "noted",
        Standing::Open => "open",
    }
}

impl Report {
    pub(crate) fn new(identity: Identity) -> Self {
        Self {
            identity,
            findings: Vec::new(),
            times: Vec::new(),
            log: Vec::new(),
        }
    }

    /// A later answer replaces one that left its topic open.
    pub(crate) fn add_finding(&mut self, topic: &'static str, standing: Standing, answer: String) {
        let earlier = self.findings.iter().position(|found| found.topic == topic);
        match earlier {
            Some(at) if self.findings[at].standing != Standing::Open => return,
            Some(at) => drop(self.findings.remove(at)),
            None => {}
        }
        self.findings.push(Finding {
            topic,
            standing,
            answer,
        });
    }

    pub(crate) fn add_time(&mut self, operation: String, datasheet: Timing, took: Took) {
        if took.has_flickered {
            let answer = format!("shows ready for a moment in a {operation}");
            self.add_finding("busy-flag", Standing::Noted, answer);
        }
        let is_overdue = took.busy_us > datasheet.max_us;
        match self
            .times
            .iter_mut()
            .find(|time| time.operation == operation)
        {
            Some(time) => {
                time.runs += 1;
                time.from_us = time.from_us.min(took.busy_us);
                time.to_us = time.to_us.max(took.ready_us);
                time.is_overdue |= is_overdue;
            }
            None => self.times.push(BusyTime {
                operation,
                datasheet,
                runs: 1,
                from_us: took.busy_us,
                to_us: took.ready_us,
                is_overdue,
            }),
        }
    }

    /// As one object.
    pub fn to_json(&self) -> Value {
        let finding = |found: &Finding| {
            let value = json!({"standing": word(found.standing), "answer": found.answer});
            (found.topic, value)
        };
        let time = |time: &BusyTime| {
            json!({
                "operation": time.operation,
                "runs": time.runs,
                "from_us": time.from_us,
                "to_us": time.to_us,
                "typical_us": time.datasheet.typical_us,
                "max_us": time.datasheet.max_us,
                "overdue": time.is_overdue,
            })
        };
        json!({
            "chip": self.identity.to_json(),
            "findings": Value::from_iter(self.findings.iter().map(finding)),
            "busy_times": Value::from_iter(self.times.iter().map(time)),
            "log": self.log,
        })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.identity)?;
        for found in &self.findings {
            let standing = word(found.standing);
            writeln!(f, "{standing:<5}  {:<25} {}", found.topic, found.answer)?;
        }
        if self.times.is_empty() {
            writeln!(f, "\nThe busy times need --scratch.")?;
        } else {
            let headings = "runs      from        to   typical       max";
            writeln!(f, "\n{:<28} {headings}", "busy time in us")?;
        }
        for time in &self.times {
            let Timing {
                typical_us, max_us, ..
            } = time.datasheet;
            let BusyTime {
                operation,
                runs,
                from_us,
                to_us,
                ..
            } = time;
            let remark = if time.is_overdue { "  overdue" } else { "" };
            writeln!(
                f,
                "{operation:<28} {runs:>4} {from_us:>9} {to_us:>9} {typical_us:>9} {max_us:>9}{remark}"
            )?;
        }
        self.log
            .iter()
            .try_for_each(|line| writeln!(f, "log: {line}"))
    }
}
