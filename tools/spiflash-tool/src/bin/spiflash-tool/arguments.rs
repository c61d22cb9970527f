// SPDX-License-Identifier: GPL-2.0

//! The command line.

use clap::{
    builder::{PossibleValuesParser, TypedValueParser},
    value_parser, Arg, ArgAction, ArgMatches,
};
use spiflash_tool::flash::{names, properties::LAYOUTS, Claim, Settings};
use spiflash_tool::{erase, numbers, read, read::BadBlocks, write, Range};
use std::path::PathBuf;

const BAD_BLOCKS: [(&str, BadBlocks); 3] = [
    ("skipbad", BadBlocks::Skip),
    ("padbad", BadBlocks::Pad),
    ("dumpbad", BadBlocks::Dump),
];

pub(crate) enum Command {
    Identify { json: bool },
    Read(read::Job, Option<PathBuf>),
    Write(write::Job, Option<PathBuf>),
    Erase(erase::Job),
    Survey(Survey),
}

pub(crate) struct Survey {
    pub(crate) scratch: Option<Range>,
    pub(crate) writes_registers: bool,
    pub(crate) asks: bool,
    pub(crate) pins: Option<PathBuf>,
    pub(crate) json: bool,
}

pub(crate) struct Arguments {
    pub(crate) command: Command,
    pub(crate) device: PathBuf,
    pub(crate) claim: Option<Claim>,
    pub(crate) hz: Option<u32>,
    pub(crate) settings: Settings,
}

impl Arguments {
    /// Ends the program if they are wrong, or ask for help.
    pub(crate) fn parse() -> Self {
        let matches = program().get_matches();
        let (name, given) = matches.subcommand().expect("clap requires a command");
        let flag = |name| value(given, name).unwrap_or(false);
        let range = Range {
            offset: value(given, "offset").unwrap_or(0),
            length: value(given, "length"),
        };
        let file = value::<PathBuf>(given, "FILE").filter(|path| path.as_os_str() != "-");
        let (oob, unlocks, rereads_all) = (flag("oob"), flag("unlock"), flag("reread"));
        let command = match name {
            "read" => {
                let job = read::Job {
                    range,
                    oob,
                    bad_blocks: value(given, "bb").unwrap_or_default(),
                    rereads_all,
                };
                Command::Read(job, file)
            }
            "write" => Command::Write(
                write::Job {
                    range,
                    oob,
                    unlocks,
                },
                file,
            ),
            "erase" => Command::Erase(erase::Job {
                range,
                rereads_all,
                unlocks,
            }),
            "survey" => Command::Survey(Survey {
                scratch: value(given, "scratch"),
                writes_registers: flag("registers"),
                asks: flag("ask"),
                pins: value(given, "pins"),
                json: flag("json"),
            }),
            _ => Command::Identify { json: flag("json") },
        };
        Self {
            command,
            device: value(given, "DEVICE").expect("clap requires a device"),
            claim: value(given, "chip"),
            hz: value(given, "speed"),
            settings: Settings {
                no_ecc: flag("noecc"),
                layout: value(given, "layout").unwrap_or_default(),
                no_restricted_sectors: flag("no-restricted-sectors"),
                ..Settings::default()
            },
        }
    }
}

/// `None` also if the command has no such argument.
fn value<T: Clone + Send + Sync + 'static>(given: &ArgMatches, name: &str) -> Option<T> {
    given.try_get_one(name).ok().flatten().cloned()
}

fn flag(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name)
        .long(name)
        .action(ArgAction::SetTrue)
        .help(help)
}

fn option(name: &'static str, value_name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value_name).help(help)
}

fn bytes(name: &'static str, help: &'static str) -> Arg {
    option(name, "BYTES", help).value_parser(numbers::bytes)
}

fn path(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name)
        .value_parser(value_parser!(PathBuf))
        .help(help)
}

/// Takes one of the names in `choices`, and gives the value beside it.
fn one_of<T: Copy + Send + Sync + 'static>(
    choices: impl IntoIterator<Item = (&'static str, T)>,
) -> impl TypedValueParser<Value = T> {
    let choices = Vec::from_iter(choices);
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).try_map(move |given| {
        let found = choices
            .iter()
            .find(|choice| choice.0.eq_ignore_ascii_case(&given));
        found.map(|choice| choice.1).ok_or("no such name")
    })
}

/// A command, with the arguments that all of them take after its `own`.
fn command(
    name: &'static str,
    about: &'static str,
    own: impl IntoIterator<Item = Arg>,
) -> clap::Command {
    let parts = names::parts().filter_map(|name| Some((name, names::claim(name)?)));
    clap::Command::new(name)
        .about(about)
        .arg(path("DEVICE", "The chip's spidev device, such as /dev/spidev0.0").required(true))
        .args(own)
        .next_help_heading("Chip")
        .args([
            option(
                "chip",
                "PART",
                "The part, which a NexFlash cannot tell itself",
            )
            .value_parser(one_of(parts))
            .ignore_case(true),
            option(
                "speed",
                "RATE",
                "The clock, such as 25MHz [default: 10MHz, or the chip's node's]",
            )
            .value_parser(numbers::hertz),
            option(
                "layout",
                "LAYOUT",
                "A NexFlash's layout, in place of the one that it holds",
            )
            .value_parser(one_of(LAYOUTS.map(|(_, layout)| (layout.name(), layout)))),
            flag(
                "no-restricted-sectors",
                "The NexFlash is no -R part, so lost tags mean nothing",
            ),
        ])
}

fn program() -> clap::Command {
    let offset = || {
        bytes(
            "offset",
            "Where to start, such as 0x20000 or 128KiB [default: 0]",
        )
    };
    let oob = || {
        flag(
            "oob",
            "On a NAND, each page in the file is followed by its spare bytes",
        )
    };
    let noecc = || {
        flag(
            "noecc",
            "On a NAND, copy the pages as they lie, with ECC off",
        )
    };
    let unlock = || flag("unlock", "Lift the chip's lock meanwhile, and put it back");
    let json = || flag("json", "Print JSON");
    clap::Command::new("spiflash-tool")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([
            command(
                "identify",
                "Show the part, its geometry, modes, locks, unique ID, bad blocks and self-tests",
                [json()],
            ),
            command(
                "read",
                "Copy the chip, or a range of it, to a file",
                [
                    path("FILE", "The file to make [default: standard output]"),
                    offset(),
                    bytes("length", "How much to read [default: to the end]"),
                    oob(),
                    noecc(),
                    option("bb", "METHOD", "What to do at a bad block [default: skipbad]")
                        .value_parser(one_of(BAD_BLOCKS)),
                    flag("reread", "Read every byte twice, and not just one in 32"),
                ],
            ),
            command(
                "write",
                "Erase, write and verify, skipping bad blocks; the bytes around the file stay",
                [
                    path("FILE", "A binary image [default: standard input]"),
                    offset(),
                    bytes("length", "How much of the chip the file may take up [default: to the end]"),
                    oob(),
                    noecc(),
                    unlock(),
                ],
            ),
            command(
                "erase",
                "Erase the chip, or a range of it, skipping bad blocks",
                [
                    offset(),
                    bytes("length", "How much to erase [default: to the end]"),
                    flag("reread", "Read a NAND back too, beyond the chip's own check"),
                    unlock(),
                ],
            ),
            command(
                "survey",
                "Settle the driver's assumptions about the chip, and time it, for a bug report",
                [
                    option("scratch", "OFFSET+LENGTH", "Erase and write within this range, such as 0x20000+128KiB, and put it back")
                        .value_parser(numbers::range),
                    flag("registers", "Write the non-volatile registers too, and put them back"),
                    flag("ask", "Ask for WP# and the supply to be moved by hand"),
                    option("pins", "PROGRAM", "Run this for the same, with `wp low`, `wp high` or `power-cycle`")
                        .value_parser(value_parser!(PathBuf))
                        .conflicts_with("ask"),
                    json(),
                ],
            ),
        ])
}
