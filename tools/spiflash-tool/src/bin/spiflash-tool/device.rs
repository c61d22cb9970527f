// SPDX-License-Identifier: GPL-2.0

//! A chip select, through the kernel's spidev.

use nix::fcntl::{Flock, FlockArg};
use nix::sys::{prctl, stat};
use spidev::{SpiModeFlags as Mode, Spidev, SpidevOptions, SpidevTransfer};
use spiflash_tool::port::{Port, Transfer, Wiring};
use spiflash_tool::{fail, Failure, Result};
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::time::{Duration, Instant};

const SPIDEV_MAJOR: u64 = 153;
/// spidev's buffers, unless its module parameter makes them smaller.
const BUFFER_LEN: usize = 4096;
const BUFFER_PARAMETER: &str = "/sys/module/spidev/parameters/bufsiz";
/// What loose wires carry. A Raspberry Pi's own nodes for spidev say 125 MHz.
const USUAL_HZ: u32 = 10_000_000;
/// A shorter wait is over before a sleep has begun.
const SHORTEST_SLEEP_US: u32 = 8;

pub(crate) fn is_spidev(metadata: &Metadata) -> bool {
    metadata.file_type().is_char_device() && stat::major(metadata.rdev()) == SPIDEV_MAJOR
}

pub(crate) struct Device {
    spidev: Spidev,
    number: (u64, u64),
    wiring: Wiring,
    opened: Instant,
    _lock: Flock<File>,
}

impl Device {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let name = path.display();
        let failed = |error: io::Error| {
            Failure(match error.kind() {
                ErrorKind::NotFound => format!("there is no {name}; {}", devices()),
                ErrorKind::PermissionDenied => {
                    format!("cannot open {name}: permission denied; run as root, or join its group")
                }
                _ => format!("cannot open {name}: {error}"),
            })
        };
        // Before it is opened: that alone has effects on some devices.
        let metadata = fs::metadata(path).map_err(failed)?;
        if !is_spidev(&metadata) {
            fail!("{name} is not a spidev device; {}", devices());
        }
        let spidev = Spidev::open(path).map_err(failed)?;
        let file = spidev.inner().try_clone().map_err(failed)?;
        let Ok(lock) = Flock::lock(file, FlockArg::LockExclusiveNonblock) else {
            fail!("another program is using {name}");
        };

        let found = spidev.query_configuration().map_err(failed)?;
        let mode = found.spi_mode.unwrap_or(Mode::empty());
        let lanes = |quad, dual| match (mode.contains(quad), mode.contains(dual)) {
            (true, _) => 4,
            (_, true) => 2,
            _ => 1,
        };
        let buffer_len = fs::read_to_string(BUFFER_PARAMETER).ok();
        let buffer_len = buffer_len.and_then(|text| text.trim().parse().ok());
        // The usual slack of 50 µs is more than half of a NAND's page read. Without this, the tool
        // is only slower.
        let _ = prctl::set_timerslack(1);
        Ok(Self {
            spidev,
            number: (stat::major(metadata.rdev()), stat::minor(metadata.rdev())),
            wiring: Wiring {
                hz: found.max_speed_hz.filter(|&hz| hz > 0).unwrap_or(USUAL_HZ),
                spi_mode: (mode & Mode::SPI_MODE_3).bits() as u8,
                tx_lanes: lanes(Mode::SPI_TX_QUAD, Mode::SPI_TX_DUAL),
                rx_lanes: lanes(Mode::SPI_RX_QUAD, Mode::SPI_RX_DUAL),
                buffer_len: buffer_len.unwrap_or(BUFFER_LEN).min(BUFFER_LEN),
            },
            opened: Instant::now(),
            _lock: lock,
        })
    }

    /// Its major and minor number.
    pub(crate) fn number(&self) -> (u64, u64) {
        self.number
    }

    /// Settles the clock and the mode. Those of the device hold if it `describes_flash`. Otherwise
    /// they are a stand-in's, or what the last program has left.
    pub(crate) fn set_up(&mut self, hz: Option<u32>, describes_flash: bool) -> Result {
        let usual_hz = if describes_flash { u32::MAX } else { USUAL_HZ };
        self.wiring.hz = hz.unwrap_or(self.wiring.hz.min(usual_hz));
        if !describes_flash {
            let result = self.use_mode_0();
            result.map_err(|error| Failure(format!("cannot select SPI mode 0: {error}")))?;
        }
        Ok(())
    }

    fn use_mode_0(&mut self) -> io::Result<()> {
        let unwanted = Mode::SPI_MODE_3 | Mode::SPI_LSB_FIRST | Mode::SPI_LOOP;
        let found = self.spidev.query_configuration()?.spi_mode;
        if let Some(mode) = found.filter(|mode| mode.intersects(unwanted)) {
            let options = SpidevOptions::new().mode(mode - unwanted).build();
            self.spidev.configure(&options)?;
        }
        self.wiring.spi_mode = 0;
        Ok(())
    }
}

/// Says which spidev devices there are.
fn devices() -> String {
    let entries = fs::read_dir("/dev").into_iter().flatten().flatten();
    let mut names: Vec<_> = entries
        .filter(|entry| entry.metadata().is_ok_and(|found| is_spidev(&found)))
        .map(|entry| entry.path().display().to_string())
        .collect();
    names.sort();
    match names.is_empty() {
        true => "no chip select is bound to spidev".into(),
        false => format!("spidev has {}", names.join(" ")),
    }
}

impl Port for Device {
    fn wiring(&self) -> Wiring {
        self.wiring
    }

    fn run(&self, hz: u32, transfers: &mut [Transfer<'_>]) -> io::Result<()> {
        let mut message: [SpidevTransfer<'_, '_>; 3] = Default::default();
        let message = &mut message[..transfers.len()];
        for (raw, transfer) in message.iter_mut().zip(transfers) {
            let lanes;
            (*raw, lanes) = match transfer {
                Transfer::Send(bytes, lanes) => (SpidevTransfer::write(bytes), [*lanes, 0, 0, 0]),
                Transfer::Receive(bytes, lanes) => (SpidevTransfer::read(bytes), [0, *lanes, 0, 0]),
            };
            // The kernel has tx_nbits and rx_nbits in the first two bytes of what the crate calls
            // padding.
            raw.pad = u32::from_ne_bytes(lanes);
            (raw.speed_hz, raw.bits_per_word) = (hz, 8);
        }
        self.spidev.transfer_multiple(message)
    }

    fn now_us(&self) -> u64 {
        let elapsed = self.opened.elapsed();
        elapsed.as_secs() * 1_000_000 + u64::from(elapsed.subsec_micros())
    }

    fn sleep_us(&self, us: u32) {
        let duration = Duration::from_micros(us.into());
        if us >= SHORTEST_SLEEP_US {
            return std::thread::sleep(duration);
        }
        let start = Instant::now();
        while start.elapsed() < duration {}
    }
}
