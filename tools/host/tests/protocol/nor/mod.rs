// SPDX-License-Identifier: GPL-2.0

//! What only the SPI NOR protocol does.

mod controllers;
mod deadlines;
mod dips;
mod proofs;
mod readings;
mod retries;
mod sfdp;
mod sfdp_quirks;
mod suspend;
mod verifying;
