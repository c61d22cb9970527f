// SPDX-License-Identifier: GPL-2.0

//! What each family of chips implements.

use super::{
    nexflash::Layout,
    otp::Regions,
    request::{Progress, Read, Write},
    Bus, Error, Info, Result, Span,
};

/// The commands of one family. [`Flash`](super::Flash) has checked ranges, alignment and
/// protection before it calls, and calls [`Protocol::recover`] after every failure, so a method
/// may return an error from whatever mode the chip is in.
///
/// After a fault that [may pass](Error::may_pass), `Flash` makes the same call again, less what
/// the progress shows as done. A method keeps what that second try needs until it succeeds or
/// [`Protocol::abandon`] is called.
///
/// A chip that has stopped answering reads as all zeros or all ones. Nothing read may be returned,
/// remembered or written back before a later reply has shown that the chip was still there.
pub(super) trait Protocol<B: Bus> {
    fn bus(&self) -> &B;

    fn bus_mut(&mut self) -> &mut B;

    fn info(&self) -> Info;

    /// A read that is harmless at any length, unless identifying the chip has made a long one.
    fn status_read(&self) -> Option<super::bus::Op> {
        None
    }

    /// Takes over a chip that has only been identified so far.
    fn start(&mut self) -> Result;

    /// Brings the chip from any state to idle, in array mode and set up, and lets an operation in
    /// progress finish.
    fn recover(&mut self) -> Result;

    /// Enters the chip's lowest power mode.
    fn power_down(&mut self) -> Result {
        Ok(())
    }

    /// Undoes the settings that a boot ROM does not expect.
    fn release(&mut self) -> Result {
        Ok(())
    }

    fn read(&mut self, request: Read<'_>, progress: &mut Progress) -> Result;

    fn write(&mut self, request: Write<'_>, progress: &mut Progress) -> Result;

    /// Does a little of an erase and takes what is finished off `remaining`. Returns how many
    /// microseconds to wait before the next call.
    fn erase_some(&mut self, remaining: &mut Span) -> Result<u32>;

    /// Whether the chip is busy with one command that erases all of it.
    fn is_erasing_chip(&self) -> bool {
        false
    }

    /// Where the programs that a write has begun end, if they count in its `retlen` even when they
    /// fail, and otherwise 0. Asked once after each write.
    fn take_programs_end(&mut self) -> u32 {
        0
    }

    /// Forgets a request, other than a read, that has failed for good.
    fn abandon(&mut self) {}

    /// The register that holds the protection bits.
    fn protection(&mut self) -> Result<u16>;

    /// Whether the protection bits still match `register`, in as few transfers as possible. It need
    /// not check that the chip answers: the change of `span` that follows does.
    fn protection_is(&mut self, register: u16, _span: Span) -> Result<bool> {
        Ok(self.protection()? == register)
    }

    /// Replaces the protection bits, and reads them back.
    fn set_protection(&mut self, bits: u16) -> Result;

    /// Follows each lock: makes the range in force last as long, and hold as firmly, as it can.
    fn secure_protection(&mut self) -> Result {
        Ok(())
    }

    /// A range that a loss of power has freed, and that the chip would not protect again.
    fn take_lost_protection(&mut self) -> Span {
        Span::EMPTY
    }

    /// The layout of the sectors, if the family has several.
    fn layout(&self) -> Option<Layout> {
        None
    }

    /// How many spares are left to stand in for worn sectors, if the layout has any.
    fn spare_sectors(&self) -> Option<u32> {
        None
    }

    fn is_bad(&mut self, _offset: u32) -> Result<bool> {
        Ok(false)
    }

    fn mark_bad(&mut self, _offset: u32) -> Result {
        Err(Error::Unsupported)
    }

    fn read_factory_otp(&mut self, offset: u32, data: &mut [u8]) -> Result;

    fn read_user_otp(&mut self, _offset: u32, _data: &mut [u8]) -> Result {
        Err(Error::Unsupported)
    }

    fn write_user_otp(&mut self, _offset: u32, _data: &[u8]) -> Result {
        Err(Error::Unsupported)
    }

    fn erase_user_otp(&mut self, _region: Span) -> Result {
        Err(Error::Unsupported)
    }

    fn locked_otp(&mut self) -> Result<Regions> {
        Err(Error::Unsupported)
    }

    /// The only method that may set a permanent bit.
    fn lock_otp(&mut self, _regions: Regions) -> Result {
        Err(Error::Unsupported)
    }

    fn read_sfdp(&mut self, _offset: u32, _data: &mut [u8]) -> Result {
        Err(Error::Unsupported)
    }
}
