// SPDX-License-Identifier: GPL-2.0

//! The parts of the kernel modules that need no kernel, built for host tests.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

#[path = "../../../rust/flash/mod.rs"]
pub mod flash;
#[path = "../../../rust/sim/models/mod.rs"]
pub mod models;

/// The host's heap, for the models' storage.
pub struct Heap;

impl models::Allocator for Heap {
    type Slice<T: Send> = Box<[T]>;

    fn slice<T: Send>(len: usize, item: impl FnMut() -> T) -> Result<Box<[T]>, models::NoMemory> {
        Ok(std::iter::repeat_with(item).take(len).collect())
    }
}
