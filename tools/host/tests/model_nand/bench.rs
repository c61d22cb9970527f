// SPDX-License-Identifier: GPL-2.0

//! A chip on a bench, and the datasheet's command sequences.

use spiflash_host::models::nand::{Model, Options};
use spiflash_host::models::{
    micros, Clock, Data, Lanes, Nanos, Phase, Random, Socket, Transaction,
};
use spiflash_host::Heap;

pub const MAIN: usize = 2048;
pub const PAGE: usize = 2176;
/// The bytes of a page before the parity.
pub const USER: usize = 2112;
pub const BLANK: [u8; PAGE] = [0xff; PAGE];

pub const PROTECTION: u8 = 0xa0;
pub const CONFIG: u8 = 0xb0;
pub const STATUS: u8 = 0xc0;
pub const DRIVE: u8 = 0xd0;

pub const BRWD: u8 = 0x80;
pub const OTP_PRT: u8 = 0x80;
pub const OTP_EN: u8 = 0x40;
pub const ECC_E: u8 = 0x10;
pub const QE: u8 = 0x01;
pub const P_FAIL: u8 = 0x08;
pub const E_FAIL: u8 = 0x04;
pub const WEL: u8 = 0x02;
pub const OIP: u8 = 0x01;
pub const UNCORRECTABLE: u8 = 0b010;

pub const PAGE_READ: u8 = 0x13;
pub const EXECUTE: u8 = 0x10;
pub const ERASE: u8 = 0xd8;
pub const WRITE_ENABLE: u8 = 0x06;
pub const RESET: u8 = 0xff;

/// Fails its test if it is dropped with a violation that the test has not asserted.
pub struct Bench {
    pub socket: Socket<Model<Heap>>,
    pub now: Nanos,
    pub hz: u32,
}

impl Bench {
    /// A chip as it is after power-up.
    pub fn with(options: Options, seed: u64) -> Self {
        Self {
            socket: Socket::new(Model::new(options).unwrap(), seed),
            now: 0,
            hz: 80_000_000,
        }
    }

    pub fn locked() -> Self {
        Self::with(Options::default(), 0)
    }

    pub fn seeded(seed: u64) -> Self {
        let mut bench = Self::with(Options::default(), seed);
        bench.set(PROTECTION, 0);
        bench
    }

    pub fn unlocked() -> Self {
        Self::seeded(0)
    }

    /// Sends `head` on one lane, followed by `data` on `lanes`.
    pub fn run(&mut self, head: &[u8], lanes: Lanes, data: Data<'_>) {
        let mut transaction = Transaction {
            clock: Clock::new(self.hz),
            start: self.now,
            phases: &mut [
                Phase::new(Lanes::One, Data::Out(head)),
                Phase::new(lanes, data),
            ],
        };
        self.socket.transfer(&mut transaction).unwrap();
        self.now = transaction.end();
    }

    pub fn send(&mut self, bytes: &[u8]) {
        self.run(bytes, Lanes::One, Data::Out(&[]));
    }

    pub fn ask_on(&mut self, head: &[u8], lanes: Lanes, len: usize) -> Vec<u8> {
        let mut reply = vec![0; len];
        self.run(head, lanes, Data::In(&mut reply));
        reply
    }

    pub fn ask(&mut self, head: &[u8], len: usize) -> Vec<u8> {
        self.ask_on(head, Lanes::One, len)
    }

    pub fn get(&mut self, address: u8) -> u8 {
        self.ask(&[0x0f, address], 1)[0]
    }

    pub fn set(&mut self, address: u8, value: u8) {
        self.send(&[0x1f, address, value]);
    }

    /// Returns the first status without OIP.
    pub fn wait(&mut self) -> u8 {
        for _ in 0..1000 {
            let status = self.get(STATUS);
            if status & OIP == 0 {
                return status;
            }
            self.now += micros(50);
        }
        panic!("the chip stays busy");
    }

    pub fn row_command(&mut self, opcode: u8, row: u32) {
        let [_, high, middle, low] = row.to_be_bytes();
        self.send(&[opcode, high, middle, low]);
    }

    /// Starts a program or erase.
    pub fn start(&mut self, opcode: u8, row: u32) {
        self.send(&[WRITE_ENABLE]);
        self.row_command(opcode, row);
    }

    pub fn load(&mut self, column: usize, bytes: &[u8]) {
        let head = [0x02, (column >> 8) as u8, column as u8];
        self.run(&head, Lanes::One, Data::Out(bytes));
    }

    pub fn cache(&mut self, column: usize, len: usize) -> Vec<u8> {
        self.ask(&[0x0b, (column >> 8) as u8, column as u8, 0], len)
    }

    /// Programs the cache as it is, and returns the fail bits.
    pub fn execute(&mut self, row: u32) -> u8 {
        self.start(EXECUTE, row);
        self.wait() & (P_FAIL | E_FAIL)
    }

    /// Programs `bytes` at `column` and nothing else, and returns the fail bits.
    pub fn program_at(&mut self, row: u32, column: usize, bytes: &[u8]) -> u8 {
        self.load(0, &BLANK);
        self.load(column, bytes);
        self.execute(row)
    }

    /// Programs a page, which must succeed.
    pub fn program(&mut self, row: u32, bytes: &[u8]) {
        assert_eq!(self.program_at(row, 0, bytes), 0);
    }

    /// Returns the fail bits.
    pub fn erase(&mut self, row: u32) -> u8 {
        self.start(ERASE, row);
        self.wait() & (P_FAIL | E_FAIL)
    }

    /// Returns ECCS.
    pub fn fetch(&mut self, row: u32) -> u8 {
        self.row_command(PAGE_READ, row);
        self.wait() >> 4
    }

    /// Returns ECCS and the bytes before the parity.
    pub fn read(&mut self, row: u32) -> (u8, Vec<u8>) {
        (self.fetch(row), self.cache(0, USER))
    }

    pub fn without_ecc<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        let config = self.get(CONFIG);
        self.set(CONFIG, config & !ECC_E);
        let result = action(self);
        self.set(CONFIG, config);
        result
    }

    pub fn read_raw(&mut self, row: u32) -> Vec<u8> {
        self.without_ecc(|bench| bench.fetch(row));
        self.cache(0, PAGE)
    }

    pub fn program_raw(&mut self, row: u32, bytes: &[u8]) {
        self.without_ecc(|bench| bench.program(row, bytes));
    }

    pub fn reset(&mut self) -> u8 {
        self.send(&[RESET]);
        self.wait()
    }

    pub fn power_cycle(&mut self) {
        self.now = self.socket.power_cycle(self.now);
    }

    /// Asserts that there was just this violation since the last call.
    #[track_caller]
    pub fn expect_violation(&mut self, reason: &str) {
        assert_eq!(self.take_violations(), [reason]);
    }

    pub fn take_violations(&mut self) -> Vec<&'static str> {
        let counters = &mut self.socket.env.counters;
        let reasons = counters.recent_violations().map(|v| v.reason).collect();
        counters.acknowledge_violations();
        reasons
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            assert_eq!(self.take_violations(), [""; 0]);
        }
    }
}

/// Random bytes for all of a page but its parity.
pub fn pattern(seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; USER];
    Random::new(seed).fill(&mut bytes);
    bytes
}

/// What [`Bench::read`] returns for an erased page.
pub fn erased() -> (u8, Vec<u8>) {
    (0, BLANK[..USER].to_vec())
}

pub fn offset_of(row: u32) -> u32 {
    row * MAIN as u32
}

pub fn differing_bits(left: &[u8], right: &[u8]) -> u32 {
    left.iter()
        .zip(right)
        .map(|(l, r)| (l ^ r).count_ones())
        .sum()
}
