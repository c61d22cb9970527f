// SPDX-License-Identifier: GPL-2.0

//! A chip on a board, and what a test can do to it behind the driver's back.

use super::engine::AnyEngine;
use super::port::{Port, Transfer, World};
use super::{millis, AnyChip, Board, Device, Family, Fault, Nanos, Result, Rig, Span, MHZ};
use spiflash_host::flash::{bus::Op, event::Event, nexflash::Layout, Flash, Identified};
use spiflash_host::models::{Counters, Data, Socket};
use std::cell::{RefCell, RefMut};
use std::{mem, rc::Rc, thread};

/// Longer than any register write, sector erase or power-up takes.
const SETTLING_TIME: Nanos = millis(400);

/// What a chip objects to when its status does not get through.
const UNSEEN_BUSY: &[&str] = &[
    "command while busy",
    "read from the other plane's cache",
    // It was still busy for the Write Enable before.
    "write command without WEL",
];
/// What a chip objects to when it restarts in the middle of a sequence.
const UNSEEN_RESTART: &[&str] = &[
    "command while busy",
    "selected within tVSL of power-on",
    "command before a power or reset delay was over",
    "write command too soon after power-up",
    "quad command without QE",
    "program from the other plane's cache",
    "read from the other plane's cache",
    "program or erase without WEL",
    "write command without WEL",
    "write or erase without Write Enable",
    "configuration write without Write Enable",
    "resume with nothing suspended",
    "reset not right after reset enable",
    // With four address bytes to a chip that is back to three.
    "wrong number of dummy clocks",
    "opcode sent in continuous-read mode",
    "chip select rose at the wrong clock",
];

/// Dropping it fails the test if there is a violation that the test has not taken.
pub struct Bench {
    pub device: Device,
    /// Printed if the test fails.
    pub case: String,
    world: Rc<RefCell<World>>,
}

impl Bench {
    pub fn new(device: Device, board: Board) -> Self {
        let world = World {
            socket: device.seat(),
            board: board.at_hz(board.hz.min(device.top_hz)),
            now: millis(1000),
            log: Vec::new(),
            events: Vec::new(),
            transfers: Vec::new(),
            violations: Vec::new(),
            mapped: Vec::new(),
            has_memory: true,
            ignores_marks: false,
            transfer_cost: 0,
            fails_every: None,
            oversleeps: Default::default(),
            imitated: None,
            before_transfer: None,
        };
        Self {
            device,
            case: String::new(),
            world: Rc::new(RefCell::new(world)),
        }
    }

    pub fn identify(&self) -> Result<Identified<Port>> {
        self.world().events.clear();
        let port = Port::new(self.world.clone(), self.world().board);
        let mut found = Identified::new(port, self.device.claim, &self.device.settings)?;
        if self.device.has_host_ecc {
            found.use_engine(|part| AnyEngine::new(&self.world, part))?;
        }
        Ok(found)
    }

    pub fn probe(&self) -> Result<Box<Flash<Port>>> {
        self.identify()?.start()
    }

    #[track_caller]
    pub fn bind(self) -> Rig {
        let flash = self.probe().expect("probe");
        Rig { flash, bench: self }
    }

    /// Like [`Self::bind`], and asserts that the probe neither programs nor erases.
    pub fn bind_without_writing(self) -> Rig {
        let before = self.counters();
        let rig = self.bind();
        let after = rig.counters();
        assert_eq!(
            (after.programs, after.erases),
            (before.programs, before.erases)
        );
        rig
    }

    pub fn world(&self) -> RefMut<'_, World> {
        self.world.borrow_mut()
    }

    pub fn socket(&self) -> RefMut<'_, Socket<dyn AnyChip>> {
        RefMut::map(self.world(), |world| &mut *world.socket)
    }

    pub fn model<M: 'static>(&self) -> RefMut<'_, M> {
        RefMut::map(self.socket(), |socket| {
            socket.chip.as_any().downcast_mut().unwrap()
        })
    }

    pub fn counters(&self) -> Counters {
        self.socket().counters().clone()
    }

    pub fn now(&self) -> Nanos {
        self.world().now
    }

    pub fn pass(&self, time: Nanos) {
        self.world().now += time;
    }

    pub fn power_cycle(&self) {
        let now = self.now();
        let ready = self.socket().power_cycle(now);
        self.pass(ready - now);
    }

    /// Ends what `fault` began, and takes the violations that no driver can avoid under it.
    pub fn heal(&self, fault: Fault) {
        let now = self.now();
        self.socket().stuck = None;
        self.socket().power_on(now);
        self.pass(SETTLING_TIME);
        self.take_unavoidable_violations(fault);
    }

    pub fn take_unavoidable_violations(&self, fault: Fault) {
        self.take_violations(match fault {
            Fault::FailBefore | Fault::FailAfter | Fault::FailPartway | Fault::PowerLoss => &[],
            Fault::Stuck(_) => UNSEEN_BUSY,
            Fault::PowerCycle | Fault::PowerGlitch | Fault::Dip => UNSEEN_RESTART,
        });
    }

    pub fn set_wp_low(&self, low: bool) {
        self.socket().env.wp_low = low;
    }

    pub fn is_ready_for_boot_rom(&self) -> bool {
        if self.device.settings.no_ecc && self.feature(0xb0) & 0x10 == 0 {
            // As ready as the board lets it be: idle, and not in OTP mode.
            return self.feature(0xc0) & 0x01 == 0 && self.feature(0xb0) & 0x40 == 0;
        }
        let now = self.now();
        self.socket().chip.ready_for_boot_rom(now)
    }

    pub fn has_permanent_bit(&self) -> bool {
        self.socket().chip.permanent_bit_set()
    }

    /// Where the model keeps the byte at the driver's `offset`.
    pub fn cell_of(&self, offset: u32) -> u32 {
        match self.device.settings.layout {
            Layout::Unknown | Layout::Raw => offset,
            _ => offset / 256 * 264 + 1 + offset % 256,
        }
    }

    /// What the cells hold at the driver's offsets.
    pub fn cells(&self, span: Span) -> Vec<u8> {
        let mut bytes = vec![0; span.len() as usize];
        for piece in span.pieces(256) {
            let target = &mut bytes[(piece.start() - span.start()) as usize..];
            let target = &mut target[..piece.len() as usize];
            let cell = self.cell_of(piece.start());
            self.socket().chip.peek(cell, target).unwrap();
        }
        bytes
    }

    /// Sends one command on one lane, as a boot loader would.
    pub fn send(&self, command: &[u8]) {
        let (op, data) = (Op::new(command[0]), Data::Out(&command[1..]));
        self.world().run(&op, data, MHZ, false).unwrap();
    }

    pub fn ask(&self, op: Op, len: usize) -> Vec<u8> {
        let mut reply = vec![0; len];
        let data = Data::In(&mut reply);
        self.world().run(&op, data, MHZ, false).unwrap();
        reply
    }

    pub fn feature(&self, address: u32) -> u8 {
        self.ask(Op::new(0x0f).address_bytes(1).at(address), 1)[0]
    }

    fn status_len(&self) -> usize {
        match self.device.name {
            "fm25q16" | "th25d-40la" => 2,
            _ => 1,
        }
    }

    /// The register with the protection bits.
    pub fn register(&self) -> u16 {
        match self.device.family() {
            Family::Nand => self.feature(0xa0).into(),
            Family::Nor => [0x05, 0x35][..self.status_len()]
                .iter()
                .rev()
                .map(|&opcode| self.ask(Op::new(opcode), 1)[0])
                .fold(0, |register, byte| (register << 8) | u16::from(byte)),
            Family::NexFlash => self.model::<super::NexFlashModel>().configuration(),
        }
    }

    pub fn set_register(&self, value: u16) {
        self.begin_register_write(value);
        self.pass(SETTLING_TIME);
    }

    pub fn begin_register_write(&self, value: u16) {
        let [high, low] = value.to_be_bytes();
        match self.device.family() {
            Family::Nand => self.send(&[0x1f, 0xa0, low]),
            Family::Nor => {
                self.send(&[0x06]);
                self.send(&[0x01, low, high][..=self.status_len()]);
            }
            Family::NexFlash => {
                self.send(&[0x06, 0]);
                self.send(&[0x8a, high, low, 0, 0]);
            }
        }
    }

    pub fn take_transfers(&self) -> Vec<Transfer> {
        mem::take(&mut self.world().transfers)
    }

    /// Those of `opcodes` that the driver has sent since the transfers were last taken, in order.
    pub fn take_opcodes(&self, opcodes: &[u8]) -> Vec<u8> {
        let sent = self.take_transfers().into_iter().map(|sent| sent.op.opcode);
        sent.filter(|opcode| opcodes.contains(opcode)).collect()
    }

    /// How often a request has been tried again since the last probe.
    pub fn retries(&self) -> u32 {
        let is_retry = |event: &&Event| matches!(event, Event::Retry(_));
        self.world().events.iter().filter(is_retry).count() as u32
    }

    pub fn take_log(&self) -> Vec<String> {
        mem::take(&mut self.world().log)
    }

    /// Takes the log, which has to be one line with all of `words`.
    #[track_caller]
    pub fn assert_logged(&self, words: &[&str]) {
        let log = self.take_log();
        let matches = matches!(&log[..], [line] if words.iter().all(|word| line.contains(word)));
        assert!(matches, "{log:?} is not one line with {words:?}");
    }

    /// Takes the violations for one of `reasons`, and returns how many there were.
    pub fn take_violations(&self, reasons: &[&str]) -> usize {
        let violations = &mut self.world().violations;
        let before = violations.len();
        violations.retain(|violation| !reasons.contains(&violation.reason));
        before - violations.len()
    }

    fn describe(&self) {
        let Ok(world) = self.world.try_borrow() else {
            return;
        };
        let Device { name, silicon, .. } = self.device;
        println!("{name}: {}\n{silicon:?}\n{:?}", self.case, world.board);
        println!("{:?}\nlog: {:?}", self.device.settings, world.log);
        let last = &world.transfers[world.transfers.len().saturating_sub(30)..];
        let opcodes: Vec<u8> = last.iter().map(|transfer| transfer.op.opcode).collect();
        println!("last opcodes: {opcodes:02x?}");
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        if thread::panicking() {
            return self.describe();
        }
        let mut violations = mem::take(&mut self.world().violations);
        if !violations.is_empty() {
            self.describe();
            violations.sort_by_key(|violation| (violation.reason, violation.opcode));
            violations.dedup();
            panic!("violations: {violations:02x?}");
        }
    }
}
