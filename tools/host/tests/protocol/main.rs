// SPDX-License-Identifier: GPL-2.0

//! The chip protocols against the chip models.

mod array;
mod erase_plan;
mod faults;
mod locks;
mod modes;
mod nand;
mod nand_cache;
mod nand_engines;
mod nand_family;
mod nand_interrupted;
mod nand_marks;
mod nand_page_writes;
mod nand_readings;
mod nand_trouble;
mod nexflash;
mod nor;
mod otp;
mod probe;
mod recovery;
mod retries;
mod support;
mod waits;
