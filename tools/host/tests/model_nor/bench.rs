// SPDX-License-Identifier: GPL-2.0

//! A chip, a clock, and the usual command sequences.

pub use spiflash_host::models::nor::Part::{Fm25q16, Ft25h02, Ft25h04, Th25d40la};
pub use spiflash_host::models::nor::{Options, Part};
pub use spiflash_host::models::Lanes::{self, Four, One, Two};
pub use spiflash_host::models::{micros, millis, Chip, Data, Nanos, Phase, Timing};

use spiflash_host::models::nor::Nor;
use spiflash_host::models::{Clock, Socket, Transaction};
use spiflash_host::Heap;

pub const PARTS: [Part; 4] = [Fm25q16, Ft25h04, Ft25h02, Th25d40la];
pub const KIB: u32 = 1024;
pub const WIP: u8 = 0x01;
pub const WEL: u8 = 0x02;
pub const SAMPLE: [u8; 4] = [0x12, 0x34, 0x56, 0x78];
pub const BLANK: [u8; 4] = [0xff; 4];

/// Dropping it asserts that no violation is left that the test did not expect.
pub struct Bench {
    pub socket: Socket<Nor<Heap>>,
    pub now: Nanos,
    pub hz: u32,
}

/// An opcode and a three-byte address.
pub fn at(opcode: u8, address: u32) -> Vec<u8> {
    [&[opcode], &address.to_be_bytes()[1..]].concat()
}

pub fn with_data(opcode: u8, address: u32, data: &[u8]) -> Vec<u8> {
    [&at(opcode, address), data].concat()
}

pub fn out(lanes: Lanes, bytes: &[u8]) -> Phase<'_> {
    Phase::new(lanes, Data::Out(bytes))
}

pub fn zero_bits(bytes: &[u8]) -> u32 {
    bytes.iter().map(|byte| byte.count_zeros()).sum()
}

impl Bench {
    pub fn new(part: Part) -> Self {
        Self::with(part, |_| {})
    }

    pub fn with(part: Part, choose: impl FnOnce(&mut Options)) -> Self {
        let mut options = Options::default();
        choose(&mut options);
        Self {
            socket: Socket::new(Nor::new(part, options).unwrap(), 1),
            now: 0,
            hz: 25_000_000,
        }
    }

    /// A chip with [`SAMPLE`] at address 0.
    pub fn sampled(part: Part) -> Self {
        let mut bench = Self::new(part);
        bench.program(0, &SAMPLE);
        bench
    }

    /// An FM25Q16 with [`SAMPLE`] at address 0 and QE set.
    pub fn quad() -> Self {
        let mut bench = Self::sampled(Fm25q16);
        bench.set_status(0x0200);
        bench
    }

    pub fn run(&mut self, phases: &mut [Phase<'_>]) {
        let (clock, start) = (Clock::new(self.hz), self.now);
        let mut transaction = Transaction {
            clock,
            start,
            phases,
        };
        self.socket.transfer(&mut transaction).unwrap();
        self.now = transaction.end();
    }

    pub fn send(&mut self, bytes: &[u8]) {
        self.run(&mut [out(One, bytes)]);
    }

    pub fn ask(&mut self, bytes: &[u8], len: usize) -> Vec<u8> {
        self.ask_wide(bytes, (One, &[]), 0, (One, len))
    }

    /// Sends `opcode` on one lane, then `header` and dummy clocks, and reads.
    pub fn ask_wide(
        &mut self,
        opcode: &[u8],
        (header_lanes, header): (Lanes, &[u8]),
        dummy_clocks: u32,
        (data_lanes, len): (Lanes, usize),
    ) -> Vec<u8> {
        let mut reply = vec![0; len];
        self.run(&mut [
            out(One, opcode),
            out(header_lanes, header),
            Phase::new(header_lanes, Data::Dummy(dummy_clocks)),
            Phase::new(data_lanes, Data::In(&mut reply)),
        ]);
        reply
    }

    /// A read with an address and a dummy byte.
    pub fn fast(&mut self, opcode: u8, address: u32, len: usize) -> Vec<u8> {
        self.ask(&with_data(opcode, address, &[0]), len)
    }

    pub fn read(&mut self, address: u32, len: usize) -> Vec<u8> {
        self.ask(&at(0x03, address), len)
    }

    pub fn status(&mut self) -> u8 {
        self.ask(&[0x05], 1)[0]
    }

    pub fn status_high(&mut self) -> u8 {
        self.ask(&[0x35], 1)[0]
    }

    pub fn both_statuses(&mut self) -> u16 {
        u16::from_le_bytes([self.status(), self.status_high()])
    }

    /// Write Enable, then `bytes`.
    pub fn start(&mut self, bytes: &[u8]) {
        self.send(&[0x06]);
        self.send(bytes);
    }

    /// Lets more than any busy time pass.
    pub fn wait(&mut self) {
        self.now += millis(400_000);
    }

    pub fn complete(&mut self, bytes: &[u8]) {
        self.start(bytes);
        self.wait();
    }

    pub fn program(&mut self, address: u32, data: &[u8]) {
        self.complete(&with_data(0x02, address, data));
    }

    pub fn set_status(&mut self, value: u16) {
        let [low, high] = value.to_le_bytes();
        self.complete(&[0x01, low, high]);
    }

    pub fn power_cycle(&mut self) {
        self.now = self.socket.power_cycle(self.now);
    }

    pub fn is_ready_for_boot_rom(&self) -> bool {
        self.socket.chip.ready_for_boot_rom(self.now)
    }

    /// Asserts that the chip is busy from now for `time`, to within a microsecond.
    #[track_caller]
    pub fn busy_for(&mut self, time: Nanos) {
        let end = self.now + time;
        self.now = end - micros(1);
        assert_eq!(self.status() & WIP, WIP, "ended early");
        self.now = end;
        assert_eq!(self.status() & (WIP | WEL), 0, "ended late");
    }

    /// Asserts that there has been one violation, with `words` in its reason.
    #[track_caller]
    pub fn violated(&mut self, words: &str) {
        let counters = &mut self.socket.env.counters;
        let reasons: Vec<_> = counters.recent_violations().map(|v| v.reason).collect();
        assert!(
            matches!(reasons[..], [only] if only.contains(words)),
            "{reasons:?}"
        );
        counters.acknowledge_violations();
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            assert_eq!(self.socket.counters().recent_violations().last(), None);
        }
    }
}
