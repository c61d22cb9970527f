// SPDX-License-Identifier: GPL-2.0

//! Numbers as people type them.

use spiflash_tool::numbers::{bytes, hertz, range};

#[test]
fn each_usual_spelling_of_a_size_means_the_same() {
    let spellings = "131072,0x20000,0X20000,0x0002_0000,20000h,020000H,128K,128k,128KiB,128 KiB,\
                     0.125M,131_072,131072B, 131072\r";
    for text in spellings.split(',') {
        assert_eq!(bytes(text), Ok(131_072), "{text:?}");
    }
    assert_eq!(bytes("0"), Ok(0));
    assert_eq!(bytes("0x1b"), Ok(27));
    let found = range("0x1000+4K").unwrap();
    assert_eq!((found.offset, found.length), (4096, Some(4096)));
}

#[test]
fn a_size_that_could_mean_two_things_or_none_is_refused() {
    let spellings = "|010|4KB|1MB|4.096|4.000|4,096|4 096|-1|+1|1e3|0x|0x+1|0x1K|1f00|h|4G|\
                     4294967296|0x100000000|0.1K|K|1.2.3M|٤";
    for text in spellings.split('|') {
        assert!(bytes(text).is_err(), "{text:?} is {:?}", bytes(text));
    }
    for text in ["4096", "0:4096", "0-4095", "0+", "+4K"] {
        assert!(range(text).is_err(), "{text:?}");
    }
}

#[test]
fn a_clock_rate_needs_its_unit_unless_it_is_in_hertz() {
    for text in [
        "12.5MHz",
        "12.5 MHz",
        "12.5m",
        "12500kHz",
        "12500000",
        "12_500_000Hz",
    ] {
        assert_eq!(hertz(text), Ok(12_500_000), "{text:?}");
    }
    for text in [
        "", "0", "25", "8000", "12,5MHz", "5GHz", "5000M", "-1M", "fast",
    ] {
        assert!(hertz(text).is_err(), "{text:?}");
    }
}

#[test]
fn the_tool_has_the_version_of_the_module() {
    let version = include_str!("../../../../rust/VERSION");
    assert_eq!(env!("CARGO_PKG_VERSION"), version.trim());
}
