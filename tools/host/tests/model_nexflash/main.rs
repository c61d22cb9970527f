// SPDX-License-Identifier: GPL-2.0

//! The NexFlash model against its datasheet, in raw transactions.

mod bench;
mod faults;
mod framing;
mod reads;
mod registers;
mod sram;
mod writes;
