// SPDX-License-Identifier: GPL-2.0

//! Models of flash chips, each written from its datasheet alone.
//!
//! They use only `core`, so the same source runs in the kernel and in host tests.

pub mod bch;
pub mod checkpoint;
pub mod chip;
pub mod controller;
pub mod counters;
pub mod environment;
pub mod mishap;
pub mod nand;
pub mod nexflash;
pub mod nor;
pub mod random;
pub mod socket;
pub mod storage;
pub mod tear;
pub mod time;
pub mod transaction;
pub mod wire;

pub use checkpoint::Checkpoint;
pub use chip::{Chip, Refusal};
pub use counters::{Counters, Violation};
pub use environment::Environment;
pub use mishap::{Among, Mishap};
pub use random::Random;
pub use socket::{BusError, Fault, Socket};
pub use storage::{Allocator, NoMemory, Sparse, ERASED};
pub use tear::{Shape, Tear};
pub use time::{micros, millis, share, BusyTime, Clock, Nanos, Timing};
pub use transaction::{Data, Lanes, Phase, Transaction};
pub use wire::Wire;
