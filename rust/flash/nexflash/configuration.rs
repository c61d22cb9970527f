// SPDX-License-Identifier: GPL-2.0

//! The fields of the NexFlash configuration register that the device tree can set.

/// The job of the HOLD-R/B pin: HR1 and HR0.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum HoldPin {
    /// A HOLD input.
    Hold = 0b00,
    /// Not connected, as delivered.
    Unused = 0b01,
    /// An open-drain ready/busy output.
    ReadyBusyOpenDrain = 0b10,
    /// A ready/busy output.
    ReadyBusy = 0b11,
}

/// The clock edge on which the chip sends: RCE.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum ClockEdge {
    /// The factory setting. The driver limits the clock to 12.5 MHz with it.
    Falling = 0,
    /// Needed for the top clock rate.
    Rising = RCE as isize,
}

/// The frequency of the charge pump: AF.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Oscillator {
    /// The factory setting.
    Standard = 0,
    /// A frequency that is not a harmonic of the standard one, to avoid interference.
    Alternate = AF as isize,
}

const HR: u16 = 0b11;
pub(super) const RCE: u16 = 1 << 2;
const AF: u16 = 1 << 8;

/// The fields to set. `None` leaves a field as it is.
#[derive(Clone, Copy, Debug, Default)]
pub struct Configuration {
    /// Bits HR1 and HR0, from `nexflash,hold-pin`.
    pub hold_pin: Option<HoldPin>,
    /// Bit RCE, from `nexflash,read-clock-edge`.
    pub read_clock_edge: Option<ClockEdge>,
    /// Bit AF, from `nexflash,oscillator`.
    pub oscillator: Option<Oscillator>,
}

impl Configuration {
    /// The register bits to set, and their values.
    pub(super) fn mask_and_bits(&self) -> (u16, u16) {
        let fields = [
            self.hold_pin.map(|pin| (HR, pin as u16)),
            self.read_clock_edge.map(|edge| (RCE, edge as u16)),
            self.oscillator.map(|oscillator| (AF, oscillator as u16)),
        ];
        let merge = |(mask, bits), (field, value)| (mask | field, bits | value);
        fields.into_iter().flatten().fold((0, 0), merge)
    }
}
