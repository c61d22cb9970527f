// SPDX-License-Identifier: GPL-2.0

//! The layout in which a chip opens, by its contents and by what the board says.

use super::*;
use Layout::{Raw, Remapped, Tagged, Unknown};

/// How a chip opens. `Unknown` is raw and read-only, and `None` is a refusal.
type Opens = Option<Layout>;

struct Contents {
    name: &'static str,
    marked: &'static [u32],
    /// Is given the chip in the raw layout. Returns the layout that shows its data, if it has any.
    store: fn(&mut Rig) -> Option<Layout>,
    /// Without a property, and with only `nexflash,no-restricted-sectors`.
    unnamed: [Opens; 2],
    /// With `nexflash,remapped-layout`, and with both.
    is_remappable: [bool; 2],
}

fn rebind_in(rig: &mut Rig, layout: Layout) {
    rig.bench.device.settings.layout = layout;
    rig.flash = rig.probe().unwrap();
}

fn write_in(rig: &mut Rig, layout: Layout, first: u32, count: u32) -> Option<Layout> {
    rebind_in(rig, layout);
    rig.fill(sectors(rig, first, count));
    Some(layout)
}

fn raw_bytes(rig: &mut Rig, offset: u32, bytes: &[u8]) -> Option<Layout> {
    rig.write(offset, bytes).unwrap();
    Some(Raw)
}

fn erase_in(rig: &mut Rig, layout: Layout, first: u32, count: u32) -> Option<Layout> {
    rebind_in(rig, layout);
    rig.erase(sectors(rig, first, count)).unwrap();
    None
}

#[rustfmt::skip]
fn contents() -> Vec<Contents> {
    let row = |name, marked, store, unnamed, is_remappable| {
        Contents { name, marked, store, unnamed, is_remappable }
    };
    let [raw, tagged, remapped] = [Raw, Tagged, Remapped].map(|layout| [Some(layout); 2]);
    let (doubtful, mixed) = ([Some(Unknown), Some(Raw)], [Some(Unknown); 2]);
    let (yes, no) = ([true; 2], [false; 2]);
    const NONE: &[u32] = &[];
    const SOME: &[u32] = &[0, 20, 450, 511];
    vec![
        row("fresh", NONE, |_| None, remapped, yes),
        row("fresh -R", SOME, |_| None, [Some(Remapped), Some(Raw)], yes),
        row("remapped", NONE, |rig| write_in(rig, Remapped, 0, 448), remapped, yes),
        row("remapped -R", SOME, |rig| write_in(rig, Remapped, 5, 40), remapped, yes),
        row("remapped, erased", SOME, |rig| erase_in(rig, Remapped, 0, 448), remapped, yes),
        row("remapped, damaged", NONE, |rig| {
            write_in(rig, Remapped, 0, 64);
            (1..4).for_each(|index| put(rig, index, &noise(index, 264)));
            (4..20).for_each(|index| rig.socket().flip(index * 264, 30).unwrap());
            Some(Remapped)
        }, remapped, yes),
        row("remapped, tables lost", NONE, |rig| {
            write_in(rig, Remapped, 0, 1);
            (510..512).for_each(|index| rig.socket().flip(index * 264, 9).unwrap());
            None
        }, [None; 2], no),
        row("remapped, then raw", NONE, |rig| {
            write_in(rig, Remapped, 0, 448);
            write_in(rig, Raw, 0, 10)
        }, mixed, yes),
        row("remapped, then all raw", NONE, |rig| {
            write_in(rig, Remapped, 0, 448);
            write_in(rig, Raw, 0, 512)
        }, raw, no),
        row("tagged", NONE, |rig| write_in(rig, Tagged, 0, 512), tagged, no),
        row("one tagged sector", SOME, |rig| write_in(rig, Tagged, 300, 1), tagged, no),
        row("tagged in a slot", NONE, |rig| {
            rebind_in(rig, Tagged);
            rig.write(511 * 256, &[0x55; 256]).unwrap();
            Some(Tagged)
        }, tagged, no),
        row("tagged, with bad sectors", SOME, |rig| {
            write_in(rig, Tagged, 1, 19);
            (100..110).for_each(|index| rig.flash.mark_bad(index * 256).unwrap());
            put(rig, 200, &noise(1, 264));
            Some(Tagged)
        }, tagged, no),
        row("tagged, erased", NONE, |rig| erase_in(rig, Tagged, 0, 512), tagged, yes),
        row("one tagged sector, damaged", NONE, |rig| {
            write_in(rig, Tagged, 3, 1);
            rig.socket().flip(3 * 264, 5).unwrap();
            None
        }, mixed, no),
        row("tagged, then raw", NONE, |rig| {
            write_in(rig, Tagged, 0, 100);
            write_in(rig, Raw, 0, 10)
        }, mixed, no),
        row("tagged and erased, then raw", NONE, |rig| {
            erase_in(rig, Tagged, 0, 100);
            write_in(rig, Raw, 0, 10)
        }, raw, no),
        row("raw", NONE, |rig| write_in(rig, Raw, 0, 512), raw, no),
        row("one raw sector", SOME, |rig| write_in(rig, Raw, 447, 1), raw, no),
        row("one raw sector in a slot", NONE, |rig| write_in(rig, Raw, 511, 1), raw, no),
        row("a raw sector of one letter", NONE, |rig| raw_bytes(rig, 264, &[b'A'; 264]), raw, no),
        row("a raw byte after a tag", NONE, |rig| raw_bytes(rig, 1, b"U"), raw, no),
        row("a raw word at the end", NONE, |rig| raw_bytes(rig, 512 * 264 - 4, b"end."), raw, no),
        row("raw zeros", NONE, |rig| raw_bytes(rig, 0, &[0; 100 * 264]), raw, no),
        row("raw, erased", NONE, |rig| erase_in(rig, Raw, 0, 512), raw, [false, true]),
        row("a raw block erased", NONE, |rig| erase_in(rig, Raw, 64, 32), raw, yes),
        row("a raw sector erased", NONE, |rig| erase_in(rig, Raw, 7, 1), doubtful, yes),
        row("a sector of zeros", NONE, |rig| raw_bytes(rig, 0, &[0; 264]), doubtful, [true, false]),
        row("a raw byte for a tag", NONE, |rig| raw_bytes(rig, 0, b"B"), doubtful, yes),
        row("a raw bit", NONE, |rig| raw_bytes(rig, 100, &[0xfe]), doubtful, yes),
    ]
}

fn shown(rig: &mut Rig) -> Vec<u8> {
    rig.read_in(Mode::Place, rig.info().span()).unwrap().0
}

fn check(contents: &Contents, named: Layout, is_all_good: bool) {
    let mut rig = restricted(nx25f011b(), contents.marked).bind();
    rig.bench.case = format!("{}, {named:?}, all good: {is_all_good}", contents.name);
    let stored = (contents.store)(&mut rig).map(|layout| (layout, shown(&mut rig)));
    let mut bench = switch_to(rig, named);
    bench.device.settings.no_restricted_sectors = is_all_good;
    let before = all_sectors(&bench);
    bench.take_log();

    let column = usize::from(is_all_good);
    let expected = match named {
        Unknown => contents.unnamed[column],
        Remapped => contents.is_remappable[column].then_some(Remapped),
        _ => Some(named),
    };
    let Some(expected) = expected else {
        assert_eq!(bench.probe().err(), Some(Error::Invalid));
        assert_eq!(bench.take_log().len(), 1);
        return assert!(all_sectors(&bench) == before);
    };
    let mut rig = bench.bind_without_writing();
    assert_eq!(rig.flash.layout(), Some(expected));
    let size = match expected {
        Unknown | Raw => 512 * 264,
        Tagged => 512 * 256,
        Remapped => SECTORS * 256,
    };
    assert_eq!(rig.info().size, size);
    if let Some((_, data)) = stored.filter(|(layout, _)| named == Unknown || named == *layout) {
        assert_same(&shown(&mut rig), &data);
    }
    if expected == Unknown {
        rig.assert_logged(&["read-only", "nexflash,raw-layout", "nexflash,remapped-"]);
        assert_eq!(rig.write(0, b"x"), Err(Error::Protected));
        assert_eq!(rig.erase(rig.info().span()), Err(Error::Protected));
        assert!(all_sectors(&rig) == before);
    } else {
        assert!(rig.take_log().is_empty());
        // The first change does not alter the choice.
        if !rig.flash.is_bad(rig.block(70).start()).unwrap() {
            rig.assert_works(rig.block(70));
        }
        assert_eq!(rig.probe().unwrap().layout(), Some(expected));
    }
}

#[test]
fn every_kind_of_contents_opens_as_documented_under_every_property() {
    for contents in contents() {
        for named in [Unknown, Raw, Tagged, Remapped] {
            check(&contents, named, false);
            // On a -R part, that property is the board's mistake.
            if contents.marked.is_empty() || named == Unknown {
                check(&contents, named, true);
            }
        }
    }
}

#[test]
fn an_erase_of_a_fresh_chip_keeps_the_marks_of_the_factory() {
    for (tag, fill) in [(0xc8, ERASED), (0xcb, ERASED), (0, ERASED), (0xc8, 0xa5)] {
        let device = in_layout(Unknown)
            .nexflash_variant(|chip| (chip.restricted_tag, chip.factory_fill) = (tag, fill));
        let marked = [0, 20, 450, 511];
        let mut rig = restricted(device, &marked).bind();
        let marks = marked.map(|index| sector(&rig, index));
        rig.erase(rig.info().span()).unwrap();
        rig.fill(rig.info().span());
        assert_eq!(marked.map(|index| sector(&rig, index)), marks);
    }
}

#[test]
fn more_marks_than_spares_are_kept_too() {
    let marked: Vec<_> = (0..=SPARES).collect();
    let mut rig = restricted(in_layout(Unknown), &marked).bind();
    assert_eq!(rig.flash.layout(), Some(Unknown));
}

#[test]
fn an_erase_size_of_raw_sectors_makes_a_fresh_chip_raw_unless_that_costs_marks() {
    for (size, marked, layout) in [
        (8448, &[][..], Raw),
        (8448, &[9], Unknown),
        (8192, &[9], Remapped),
    ] {
        let device = in_layout(Unknown).set(|settings| settings.erase_size = Some(size));
        let mut rig = restricted(device, marked).bind();
        assert_eq!(rig.flash.layout(), Some(layout));
    }
}

fn crashes_in_the_first_write(seeds: u64) {
    let filled = in_layout(Unknown).nexflash_variant(|chip| chip.factory_fill = 0xa5);
    for seed in 0..seeds {
        let (device, marked) = match seed % 4 {
            0 => (in_layout(Unknown), &[][..]),
            1 => (in_layout(Unknown), &[0, 7, 509, 511][..]),
            2 => (all_good(in_layout(Unknown)), &[][..]),
            _ => (filled, &[7][..]),
        };
        let mut rig = restricted(device, marked).bind();
        if seed % 5 == 0 {
            wear_out(&rig, 511 - u32::from(marked.contains(&511)));
        }
        for round in 0..4 {
            let write = |rig: &mut Rig| drop(rig.fill(rig.block(0)));
            rig = crash_in(rig, 1 + round / 3, seed * 4 + u64::from(round), write).0;
            assert_eq!(rig.flash.layout(), Some(Remapped));
        }
        rig.assert_works(rig.block(0));
    }
}

#[test]
fn crashes_in_the_very_first_write_do_not_change_the_choice() {
    crashes_in_the_first_write(300);
}

#[test]
#[ignore = "twenty thousand crashes"]
fn nor_do_many_more() {
    crashes_in_the_first_write(5000);
}

#[test]
fn crashes_do_not_change_the_choice_of_a_chip_in_use() {
    for (layout, is_erased) in [(Tagged, false), (Tagged, true), (Remapped, false)] {
        let mut rig = Rig::new(in_layout(layout), QUAD);
        match is_erased {
            true => rig.erase(rig.block(0)).unwrap(),
            false => drop(rig.fill(rig.block(0))),
        }
        let mut rig = switch_to(rig, Unknown).bind();
        for index in 1..60 {
            let write = |rig: &mut Rig| drop(rig.fill(rig.block(index)));
            rig = crash_in(rig, 1, index.into(), write).0;
            assert_eq!(rig.flash.layout(), Some(layout));
        }
    }
}
