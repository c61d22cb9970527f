// SPDX-License-Identifier: GPL-2.0

//! Memory for a chip's cells, taken only for those that hold data.

use core::ops::{DerefMut, Range};

use super::Checkpoint;

/// The value of an erased byte.
pub const ERASED: u8 = 0xff;

/// The allocator had no memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NoMemory;

/// A heap: the kernel's or the host's.
pub trait Allocator: 'static {
    /// An owned slice, freed when dropped.
    type Slice<T: Send>: DerefMut<Target = [T]> + Send;

    /// Allocates `len` items, each made by `item`.
    fn slice<T: Send>(len: usize, item: impl FnMut() -> T) -> Result<Self::Slice<T>, NoMemory>;
}

/// The units that [`Sparse::retire`] erases at once.
pub(super) const UNITS_PER_GROUP: usize = 64;

type Slots<A, T> = <A as Allocator>::Slice<Option<T>>;
type Group<A> = Slots<A, <A as Allocator>::Slice<u8>>;

/// The units as they were at a checkpoint. They are copied only when they are written.
struct Frozen<A: Allocator> {
    groups: Slots<A, Group<A>>,
    /// For each group, a bit for each unit that has been erased since.
    erased: A::Slice<u64>,
}

impl<A: Allocator> Frozen<A> {
    fn get(&self, unit: usize) -> Option<&[u8]> {
        let erased = self.erased.get(unit / UNITS_PER_GROUP)?;
        unit_in::<A>(&self.groups, unit).filter(|_| erased & bit_of(unit) == 0)
    }

    fn erase(&mut self, units: Range<usize>) {
        for unit in units {
            if let Some(erased) = self.erased.get_mut(unit / UNITS_PER_GROUP) {
                *erased |= bit_of(unit);
            }
        }
    }

    /// Moves the units that still count into `live`.
    fn merge_into(mut self, live: &mut [Option<Group<A>>]) {
        let groups = self.groups.iter_mut().zip(self.erased.iter());
        for ((older, erased), live) in groups.zip(live) {
            let Some(mut group) = older.take() else {
                continue;
            };
            for (unit, bytes) in group.iter_mut().enumerate() {
                let newer = live.as_mut().and_then(|live| live.get_mut(unit)?.take());
                if newer.is_some() || erased & bit_of(unit) != 0 {
                    *bytes = newer;
                }
            }
            *live = Some(group);
        }
    }
}

/// An array of equal units, such as pages, in which the erased ones take no memory.
pub struct Sparse<A: Allocator> {
    /// With a checkpoint, only the units written since.
    groups: Slots<A, Group<A>>,
    frozen: Option<Frozen<A>>,
    /// Erased, but not freed yet.
    retired: Option<Group<A>>,
    units: usize,
    unit_len: usize,
}

impl<A: Allocator> Sparse<A> {
    /// `units` erased units of `unit_len` bytes.
    pub fn new(units: usize, unit_len: usize) -> Result<Self, NoMemory> {
        Ok(Self {
            groups: A::slice(units.div_ceil(UNITS_PER_GROUP), || None)?,
            frozen: None,
            retired: None,
            units,
            unit_len,
        })
    }

    /// The bytes of `unit`, or `None` if it was not written since its erase.
    pub fn get(&self, unit: usize) -> Option<&[u8]> {
        unit_in::<A>(&self.groups, unit).or_else(|| self.frozen.as_ref()?.get(unit))
    }

    /// The bytes of `unit`, for writing. A unit beyond the last gives `NoMemory`.
    pub fn get_mut(&mut self, unit: usize) -> Result<&mut [u8], NoMemory> {
        let slot = self.groups.get_mut(unit / UNITS_PER_GROUP);
        let slot = slot.filter(|_| unit < self.units).ok_or(NoMemory)?;
        let group = get_or_allocate(slot, || A::slice(UNITS_PER_GROUP, || None))?;
        let slot = group.get_mut(unit % UNITS_PER_GROUP).ok_or(NoMemory)?;
        let bytes = get_or_allocate(slot, || {
            let mut bytes = A::slice(self.unit_len, || ERASED)?;
            if let Some(older) = self.frozen.as_ref().and_then(|frozen| frozen.get(unit)) {
                bytes.copy_from_slice(older);
            }
            Ok(bytes)
        })?;
        Ok(bytes)
    }

    /// Erases `units` and frees their memory.
    pub fn erase(&mut self, units: Range<usize>) {
        let end = units.end.min(self.units);
        if let Some(frozen) = &mut self.frozen {
            frozen.erase(units.start..end);
        }
        for index in units.start / UNITS_PER_GROUP..end.div_ceil(UNITS_PER_GROUP) {
            let Some(slot) = self.groups.get_mut(index) else {
                return;
            };
            let Some(group) = slot else { continue };
            for (unit, bytes) in (index * UNITS_PER_GROUP..).zip(group.iter_mut()) {
                if units.contains(&unit) {
                    *bytes = None;
                }
            }
            if group.iter().all(Option::is_none) {
                *slot = None;
            }
        }
    }

    /// Erases a group of units in no time, and leaves freeing their memory to [`Self::sweep`].
    pub fn retire(&mut self, group: usize) {
        if let Some(frozen) = &mut self.frozen {
            frozen.erase(group * UNITS_PER_GROUP..(group + 1) * UNITS_PER_GROUP);
        }
        self.retired = self.groups.get_mut(group).and_then(Option::take);
    }

    /// Frees the memory of the group retired last.
    pub fn sweep(&mut self) {
        self.retired = None;
    }

    /// Does a step of a checkpoint, without copying any unit.
    pub fn checkpoint(&mut self, step: Checkpoint) -> Result<(), NoMemory> {
        match (step, self.frozen.take()) {
            (Checkpoint::Restore, Some(frozen)) => self.groups = frozen.groups,
            (_, Some(frozen)) => frozen.merge_into(&mut self.groups),
            (_, None) => {}
        }
        if step == Checkpoint::Take {
            let erased = A::slice(self.groups.len(), || 0)?;
            let empty = A::slice(self.groups.len(), || None)?;
            let groups = core::mem::replace(&mut self.groups, empty);
            self.frozen = Some(Frozen { groups, erased });
        }
        Ok(())
    }
}

fn unit_in<A: Allocator>(groups: &[Option<Group<A>>], unit: usize) -> Option<&[u8]> {
    let group = groups.get(unit / UNITS_PER_GROUP)?.as_ref()?;
    group.get(unit % UNITS_PER_GROUP)?.as_deref()
}

fn bit_of(unit: usize) -> u64 {
    1 << (unit % UNITS_PER_GROUP)
}

fn get_or_allocate<T>(
    slot: &mut Option<T>,
    allocate: impl FnOnce() -> Result<T, NoMemory>,
) -> Result<&mut T, NoMemory> {
    match slot {
        Some(value) => Ok(value),
        None => Ok(slot.insert(allocate()?)),
    }
}
