// SPDX-License-Identifier: GPL-2.0

//! A chip behind spidev on virtual time, and the user in front of it.

use crate::models::{self, micros, nand, nexflash, nor, Clock, Data, Lanes, Nanos, Phase};
use crate::models::{Random, Socket, Transaction};
use spiflash_tool::flash::{names, Span};
use spiflash_tool::port::{Transfer, Wiring};
use spiflash_tool::{erase, identify, read, survey::Hands, write};
use spiflash_tool::{Chip, Port, Range, Result, Setup, User};
use std::cell::{Cell, RefCell, RefMut};
use std::{collections::BTreeMap, io, rc::Rc};

pub const KIB: u32 = 1024;
pub const MHZ: u32 = 1_000_000;
pub const NAND_PAGE: u32 = 2048;
pub const NAND_BLOCK: u32 = 128 * KIB;

const BUFFER_LEN: usize = 4096;
const DMA_ALIGNMENT: usize = 128;
const MESSAGE_COST: Nanos = micros(10);

pub struct Heap;

impl models::Allocator for Heap {
    type Slice<T: Send> = Box<[T]>;

    fn slice<T: Send>(
        len: usize,
        item: impl FnMut() -> T,
    ) -> std::result::Result<Box<[T]>, models::NoMemory> {
        Ok(std::iter::repeat_with(item).take(len).collect())
    }
}

pub struct Board {
    socket: RefCell<Box<Socket<dyn models::Chip>>>,
    now: Cell<Nanos>,
    /// spidev's, which keeps what a controller does not overwrite.
    rx_buffer: RefCell<[u8; BUFFER_LEN]>,
    pub wiring: Cell<Wiring>,
    pub setup: Cell<Setup>,
    /// The controller moves this much of each transfer, and reports success.
    pub cuts_to: Cell<usize>,
    /// It fails a longer transfer.
    pub refuses_above: Cell<usize>,
    /// Each byte of a long reply is wrong once in this many.
    pub noise: Cell<Option<u32>>,
    pub notes: RefCell<Vec<String>>,
    /// Ctrl-C comes when the progress has reached this.
    pub stops_at: Cell<u32>,
    progress: Cell<u32>,
    pub copies: RefCell<BTreeMap<String, Vec<u8>>>,
}

pub fn nand(options: nand::Options) -> Rc<Board> {
    Board::new(nand::Model::<Heap>::new(options).unwrap(), "spi-nand")
}

pub fn nor(part: nor::Part, options: nor::Options) -> Rc<Board> {
    Board::new(nor::Nor::<Heap>::new(part, options).unwrap(), "sfdp-nor")
}

pub fn nexflash(options: nexflash::Options) -> Rc<Board> {
    let model = nexflash::NexFlash::<Heap>::new(nexflash::Part::Nx25f011b, options);
    Board::new(model.unwrap(), "nx25f011b")
}

pub fn fm25ls02bi3() -> Rc<Board> {
    nand(Default::default())
}

pub fn fm25q16() -> Rc<Board> {
    nor(nor::Part::Fm25q16, Default::default())
}

pub fn ft25h02() -> Rc<Board> {
    nor(nor::Part::Ft25h02, Default::default())
}

pub fn th25d() -> Rc<Board> {
    nor(nor::Part::Th25d40la, Default::default())
}

pub fn nx25f011b() -> Rc<Board> {
    nexflash(Default::default())
}

/// One of each protocol and vendor.
pub const CHIPS: [fn() -> Rc<Board>; 5] = [fm25ls02bi3, fm25q16, ft25h02, th25d, nx25f011b];

pub fn noise(seed: u32, len: u32) -> Vec<u8> {
    let mut bytes = vec![0; len as usize];
    Random::new(seed.into()).fill(&mut bytes);
    bytes
}

pub fn blank(len: u32) -> Vec<u8> {
    vec![0xff; len as usize]
}

pub fn at(offset: u32, length: u32) -> Range {
    let length = Some(length);
    Range { offset, length }
}

#[track_caller]
pub fn assert_same(found: &[u8], expected: &[u8]) {
    assert_eq!(found.len(), expected.len(), "lengths differ");
    let wrong = found.iter().zip(expected).position(|(a, b)| a != b);
    assert_eq!(wrong, None, "a byte differs");
}

#[track_caller]
pub fn assert_fails<T>(result: Result<T>, part: &str) {
    let line = result.err().expect("it should fail").0;
    assert!(line.contains(part), "'{part}' is not in: {line}");
    assert!(!line.contains('\n'), "more than one line: {line}");
}

impl Board {
    pub fn new(chip: impl models::Chip + 'static, name: &str) -> Rc<Self> {
        Rc::new(Self {
            socket: RefCell::new(Box::new(Socket::new(chip, 1))),
            now: Cell::new(0),
            rx_buffer: RefCell::new([0xff; BUFFER_LEN]),
            wiring: Cell::new(Wiring {
                hz: 25 * MHZ,
                spi_mode: 0,
                tx_lanes: 1,
                rx_lanes: 1,
                buffer_len: BUFFER_LEN,
            }),
            setup: Cell::new(Setup {
                claim: names::claim(name),
                ..Setup::default()
            }),
            cuts_to: Cell::new(usize::MAX),
            refuses_above: Cell::new(usize::MAX),
            noise: Cell::new(None),
            notes: RefCell::default(),
            stops_at: Cell::new(u32::MAX),
            progress: Cell::new(0),
            copies: RefCell::default(),
        })
    }

    pub fn with_lanes(self: Rc<Self>, lanes: u8) -> Rc<Self> {
        self.wiring.set(Wiring {
            tx_lanes: lanes,
            rx_lanes: lanes,
            ..self.wiring.get()
        });
        self
    }

    pub fn with(self: Rc<Self>, change: impl FnOnce(&mut Setup)) -> Rc<Self> {
        let mut setup = self.setup.get();
        change(&mut setup);
        self.setup.set(setup);
        self
    }

    pub fn socket(&self) -> RefMut<'_, Socket<dyn models::Chip>> {
        RefMut::map(self.socket.borrow_mut(), |socket| &mut **socket)
    }

    /// The array as the model has it.
    pub fn peek(&self, offset: u32, len: u32) -> Vec<u8> {
        let mut bytes = blank(len);
        self.socket().chip.peek(offset, &mut bytes).unwrap();
        bytes
    }

    /// Sends `bytes` behind the tool's back, waits, and returns `len` bytes of the reply.
    pub fn xfer(&self, bytes: &[u8], len: usize) -> Vec<u8> {
        let mut reply = vec![0; len];
        let phases = &mut [
            Phase::new(Lanes::One, Data::Out(bytes)),
            Phase::new(Lanes::One, Data::In(&mut reply)),
        ];
        let mut transaction = Transaction {
            clock: Clock::new(MHZ),
            start: self.now.get(),
            phases,
        };
        self.socket().xfer(&mut transaction).unwrap();
        self.sleep_us(500_000);
        reply
    }

    /// The programs, erases and writes of non-volatile registers so far.
    pub fn changes(&self) -> [u32; 3] {
        let socket = self.socket();
        let counters = socket.counters();
        [
            counters.programs,
            counters.erases,
            counters.nv_register_writes,
        ]
    }

    #[track_caller]
    pub fn assert_well_treated(&self) {
        let socket = self.socket();
        assert_eq!(Vec::from_iter(socket.counters().recent_violations()), []);
        drop(socket);
        self.assert_unharmed();
    }

    #[track_caller]
    pub fn assert_unharmed(&self) {
        let socket = self.socket();
        assert!(!socket.chip.permanent_bit_set());
        assert!(socket.chip.ready_for_boot_rom(self.now.get()));
    }

    pub fn open(self: &Rc<Self>, is_read_only: bool) -> Result<Chip> {
        let setup = Setup {
            is_read_only,
            ..self.setup.get()
        };
        self.progress.set(0);
        Chip::open(self.clone(), self.clone(), &setup)
    }

    pub fn identify(self: &Rc<Self>) -> Result<serde_json::Value> {
        Ok(identify::run(&mut self.open(true)?)?.to_json())
    }

    pub fn read_as(self: &Rc<Self>, job: read::Job) -> Result<(Vec<u8>, read::Outcome)> {
        let mut file = Vec::new();
        let outcome = read::run(&mut self.open(true)?, &job, &mut file)?;
        assert_eq!(outcome.bytes, file.len() as u64);
        Ok((file, outcome))
    }

    pub fn read(self: &Rc<Self>, offset: u32, len: u32) -> Result<Vec<u8>> {
        let job = read::Job {
            range: at(offset, len),
            ..Default::default()
        };
        Ok(self.read_as(job)?.0)
    }

    pub fn write_as(self: &Rc<Self>, job: write::Job, mut file: &[u8]) -> Result<Span> {
        let len = file.len() as u64;
        write::run(&mut self.open(false)?, &job, &mut file, len)
    }

    pub fn write(self: &Rc<Self>, offset: u32, file: &[u8]) -> Result<Span> {
        let mut job = write::Job::default();
        job.range.offset = offset;
        self.write_as(job, file)
    }

    pub fn erase(self: &Rc<Self>, range: Range) -> Result<Span> {
        let job = erase::Job {
            range,
            rereads_all: true,
            unlocks: false,
        };
        erase::run(&mut self.open(false)?, &job)
    }
}

impl Port for Board {
    fn wiring(&self) -> Wiring {
        self.wiring.get()
    }

    fn run(&self, hz: u32, transfers: &mut [Transfer<'_>]) -> io::Result<()> {
        let wiring = self.wiring.get();
        assert!(hz <= wiring.hz);
        let mut rx_buffer = self.rx_buffer.borrow_mut();
        let (mut free, mut tx_len, mut phases) = (Some(&mut rx_buffer[..]), 0, Vec::new());
        for transfer in &*transfers {
            let (len, lanes, data) = match transfer {
                Transfer::Send(bytes, lanes) => {
                    tx_len += bytes.len().next_multiple_of(DMA_ALIGNMENT);
                    assert!(tx_len <= wiring.buffer_len && *lanes <= wiring.tx_lanes);
                    let moved = bytes.len().min(self.cuts_to.get());
                    (bytes.len(), lanes, Data::Out(&bytes[..moved]))
                }
                Transfer::Receive(bytes, lanes) => {
                    assert!(bytes.len() <= wiring.buffer_len && *lanes <= wiring.rx_lanes);
                    let moved = bytes.len().min(self.cuts_to.get());
                    (
                        bytes.len(),
                        lanes,
                        Data::In(&mut free.take().unwrap()[..moved]),
                    )
                }
            };
            if len > self.refuses_above.get() {
                return Err(io::ErrorKind::InvalidInput.into());
            }
            phases.push(Phase::new(Lanes::from_count(*lanes).unwrap(), data));
        }
        let mut transaction = Transaction {
            clock: Clock::new(hz),
            start: self.now.get() + MESSAGE_COST / 2,
            phases: &mut phases,
        };
        let mut socket = self.socket();
        let result = socket.transfer(&mut transaction);
        self.now.set(transaction.end() + MESSAGE_COST / 2);
        drop(phases);
        result.map_err(|_| io::Error::other("injected"))?;

        if let Some(Transfer::Receive(bytes, _)) = transfers.last_mut() {
            bytes.copy_from_slice(&rx_buffer[..bytes.len()]);
            if let Some(odds) = self.noise.get().filter(|_| bytes.len() > 16) {
                let random = &mut socket.env.random;
                bytes
                    .iter_mut()
                    .for_each(|byte| *byte ^= u8::from(random.below(odds) == 0));
            }
        }
        Ok(())
    }

    fn now_us(&self) -> u64 {
        self.now.get() / micros(1)
    }

    fn sleep_us(&self, us: u32) {
        self.now.set(self.now.get() + micros(us));
    }
}

impl User for Board {
    fn note(&self, line: &str) {
        self.notes.borrow_mut().push(line.into());
    }

    fn begin(&self, _activity: &'static str, _bytes: u32) {
        self.progress.set(0);
    }

    fn advance(&self, bytes: u32) {
        self.progress.set(self.progress.get() + bytes);
    }

    fn wants_to_stop(&self) -> bool {
        self.progress.get() >= self.stops_at.get()
    }

    fn save_copy(&self, offset: u32, image: &[u8]) -> io::Result<String> {
        let name = format!("copy-{offset:#x}");
        self.copies.borrow_mut().insert(name.clone(), image.into());
        Ok(name)
    }

    fn drop_copy(&self, name: &str) {
        self.copies.borrow_mut().remove(name).unwrap();
    }
}

impl Hands for Board {
    fn set_wp(&self, is_low: bool) -> bool {
        self.socket().env.wp_low = is_low;
        true
    }

    fn cycle_power(&self) -> bool {
        self.socket().power_cycle(self.now.get());
        true
    }

    fn is_prompt(&self) -> bool {
        true
    }
}
