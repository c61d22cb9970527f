// SPDX-License-Identifier: GPL-2.0

//! The NAND models against their sources, through raw transactions.

mod array;
mod bench;
mod commands;
mod early_ready;
mod ecc;
mod engines;
mod family;
mod faults;
mod otp;
mod protection;
mod readings;
mod timing;
mod wear;
