// SPDX-License-Identifier: GPL-2.0

//! Saving a model's state and restoring it later, to simulate a crash.
//!
//! A model applies each step to all that a loss of power keeps or damages: its cells, its
//! non-volatile registers, and the operation under way.

use super::{Allocator, NoMemory};

/// A step in the life of a checkpoint. A model has at most one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Checkpoint {
    /// Remembers the present, in place of any earlier checkpoint. Only this step can fail.
    Take,
    /// Goes back to the checkpoint, and forgets it.
    Restore,
    /// Forgets the checkpoint.
    Discard,
}

impl Checkpoint {
    /// Does this step for a small value, whose copy is kept in `saved`.
    pub fn value<T: Clone>(self, live: &mut T, saved: &mut Option<T>) {
        match (self, saved.take()) {
            (Self::Take, _) => *saved = Some(live.clone()),
            (Self::Restore, Some(earlier)) => *live = earlier,
            _ => {}
        }
    }

    /// Does this step for a slice, whose copy is kept in `saved`.
    pub fn slice<A: Allocator, T: Copy + Send>(
        self,
        live: &mut A::Slice<T>,
        saved: &mut Option<A::Slice<T>>,
    ) -> Result<(), NoMemory> {
        match (self, saved.take(), live.first()) {
            (Self::Take, _, Some(&filler)) => {
                let copy = saved.insert(A::slice(live.len(), || filler)?);
                copy.copy_from_slice(live);
            }
            (Self::Restore, Some(earlier), _) => *live = earlier,
            _ => {}
        }
        Ok(())
    }
}
