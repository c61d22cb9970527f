// SPDX-License-Identifier: GPL-2.0

//! Identifies, reads, writes, erases and surveys a SPI flash through `/dev/spidevB.C`.

#![forbid(unsafe_code)]

mod arguments;
mod device;
mod files;
mod hands;
mod node;
mod terminal;

use arguments::{Arguments, Command};
use device::Device;
use files::{Input, Output};
use hands::{Person, Program};
use node::Node;
use spiflash_tool::{erase, fail, identify, read, survey, write};
use spiflash_tool::{Chip, Failure, Result, Setup, User};
use std::{io::Write, path::Path, process::ExitCode, rc::Rc};
use terminal::Terminal;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let terminal = Rc::new(Terminal::new());
    let result = terminal
        .catch_signals()
        .and_then(|()| run(&arguments, &terminal));
    terminal.end_bar();
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            terminal.note(&failure.0);
            terminal.failure_status()
        }
    }
}

fn run(arguments: &Arguments, terminal: &Rc<Terminal>) -> Result {
    let mut device = Device::open(&arguments.device)?;
    let node = Node::of(device.number());
    let is_read_only = !matches!(arguments.command, Command::Write(..) | Command::Erase(_));
    let mut setup = Setup {
        claim: arguments.claim.or(node.claim()),
        settings: node.settings(arguments.settings),
        is_read_only,
    };
    if let Some(property) = node.host_ecc() {
        if matches!(arguments.command, Command::Read(..) | Command::Write(..))
            && !setup.settings.no_ecc
        {
            fail!("{property}: this board's ECC is not the chip's own, so only --noecc can copy its pages");
        }
        // The chip's ECC could "correct" the pages that a survey saves, by parity that is not its own.
        setup.settings.no_ecc |= matches!(arguments.command, Command::Survey(_));
    }
    device.set_up(arguments.hz, node.claim().is_some())?;
    let device = Rc::new(device);
    let open = || Chip::open(device.clone(), terminal.clone(), &setup);

    match &arguments.command {
        Command::Identify { json } => {
            let identity = identify::run(&mut open()?)?;
            terminal.end_bar();
            match json {
                true => print(&format!("{:#}\n", identity.to_json())),
                false => print(&identity.to_string()),
            }
        }
        Command::Read(job, path) => read(&mut open()?, job, path.as_deref(), terminal),
        Command::Write(job, path) => {
            let input = Input::open(path.as_deref())?;
            let mut chip = open()?;
            let (mut file, len) = input.measure(write::longest_file(&chip, job)?, terminal)?;
            let span = write::run(&mut chip, job, &mut file, len)?;
            terminal.conclude(&format!("wrote and verified {span}"));
            Ok(())
        }
        Command::Erase(job) => {
            let span = erase::run(&mut open()?, job)?;
            terminal.conclude(&format!("erased {span}"));
            Ok(())
        }
        Command::Survey(options) => survey(&mut open()?, options, &node, terminal),
    }
}

fn survey(
    chip: &mut Chip,
    options: &arguments::Survey,
    node: &Node,
    terminal: &Terminal,
) -> Result {
    let person = options.asks.then_some(Person(terminal));
    let program = options.pins.as_deref().map(|path| Program(path, terminal));
    let job = survey::Job {
        scratch: options.scratch,
        writes_registers: options.writes_registers,
        hands: match (&person, &program) {
            (Some(person), _) => Some(person),
            (_, Some(program)) => Some(program),
            _ => None,
        },
    };
    let (mut report, result) = survey::run(chip, &job)?;
    let kernel = std::fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    report.identity.add("controller", node.controller());
    report.identity.add("kernel", kernel.trim());
    report.identity.add("tool", env!("CARGO_PKG_VERSION"));
    terminal.end_bar();
    result.and(match options.json {
        true => print(&format!("{:#}\n", report.to_json())),
        false => print(&report.to_string()),
    })
}

fn read(chip: &mut Chip, job: &read::Job, path: Option<&Path>, terminal: &Terminal) -> Result {
    let mut output = Output::create(path)?;
    let outcome = read::run(chip, job, &mut output.file);
    let outcome = output.close(outcome)?;
    let read::Outcome {
        bytes,
        bad_blocks,
        corrected,
        uncorrectable,
    } = outcome;
    if uncorrectable > 0 {
        fail!("read {bytes} bytes, but ECC could not correct {uncorrectable} of the pages");
    }
    let mut line = format!("read {bytes} bytes");
    for (count, what) in [
        (bad_blocks, "bad blocks"),
        (corrected, "corrected bitflips"),
    ] {
        if count > 0 {
            line += &format!("; {what}: {count}");
        }
    }
    terminal.conclude(&line);
    Ok(())
}

fn print(text: &str) -> Result {
    let written = std::io::stdout().write_all(text.as_bytes());
    written.map_err(|error| Failure(format!("cannot print the report: {error}")))
}
