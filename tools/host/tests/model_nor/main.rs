// SPDX-License-Identifier: GPL-2.0

//! The SPI NOR models against their datasheets, in raw transactions.

mod bench;
mod faults;
mod identity;
mod jesd216;
mod otp;
mod power;
mod protection;
mod reads;
mod roughness;
mod status;
mod suspend;
mod writes;
