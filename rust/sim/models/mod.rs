// SPDX-License-Identifier: GPL-2.0

//! Models of flash chips, each written from its datasheet alone.
//!
//! They use only `core`, so the same source runs in the kernel and in host tests.

pub mod chip;
pub mod counters;
pub mod nand;
pub mod nexflash;
pub mod nor;
pub mod random;
pub mod socket;
pub mod storage;
pub mod time;
pub mod transaction;
pub mod wire;

pub use chip::{Chip, Environment, Refusal};
pub use counters::{Counters, Violation};
pub use random::Random;
pub use socket::{BusError, Fault, Socket};
pub use storage::{Allocator, NoMemory, Sparse, ERASED};
pub use time::{micros, millis, BusyTime, Clock, Nanos, Timing};
pub use transaction::{Data, Lanes, Phase, Transaction};
pub use wire::Wire;
