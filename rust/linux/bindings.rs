// SPDX-License-Identifier: GPL-2.0

//! The C declarations, as Kbuild has bindgen generate them for this crate and this kernel.
//!
//! The `kernel` crate's own bindings have neither spi-mem nor MTD.

#![allow(
    clippy::all,
    clippy::pedantic,
    clippy::restriction,
    dead_code,
    improper_ctypes,
    non_camel_case_types,
    non_snake_case,
    non_upper_case_globals,
    unknown_lints,
    unnecessary_transmutes,
    unreachable_pub,
    unsafe_op_in_unsafe_fn
)]

include!(env!("SPIFLASH_BINDINGS"));
