// SPDX-License-Identifier: GPL-2.0

//! Errors, time, memory and properties.

use crate::linux::kunit::device::{TestDevice, Value};
use crate::linux::{error, memory, prelude::*, regulator::Regulator, sysfs::TextBuffer, time};
use crate::{check, check_eq};
use core::fmt::Write;

fn added_errors_equal_the_kernels_own() -> Result {
    for error in [
        EBADMSG, ECOMM, ENODATA, EOPNOTSUPP, EOVERFLOW, ETIMEDOUT, EUCLEAN,
    ] {
        check!(error.to_errno() < 0);
        check_eq!(Error::from_errno(error.to_errno()), error);
    }
    check_eq!(error::to_length(error::to_ssize(Err(ECOMM))), Err(ECOMM));
    check_eq!(error::to_length(0), Ok(0));
    Ok(())
}

fn sleep_is_never_short() -> Result {
    for us in [0, 1, 4, 5, 100, 20_000] {
        let start = time::now_ns();
        time::sleep_us(us);
        check!(time::now_ns() - start >= u64::from(us) * 1000);
    }
    Ok(())
}

fn microseconds_and_nanoseconds_agree() -> Result {
    let (before, now, after) = (time::now_ns(), time::now_us(), time::now_ns());
    check!(before < (now + 1) * 1000 && now * 1000 <= after);
    Ok(())
}

fn only_the_heap_is_fit_for_dma() -> Result {
    static IN_MODULE: [u8; 512] = [1; 512];
    let on_stack = [0; 512];
    let in_vmalloc = kernel::alloc::VVec::from_elem(0, 512, GFP_KERNEL)?;
    for unfit in [&IN_MODULE[..], &on_stack, &in_vmalloc] {
        check!(!memory::dma_can_read(unfit));
        check_eq!(memory::dma_writable_len(unfit), 0);
    }
    let heap = memory::zeroed_bytes(1024)?;
    check!(heap.iter().all(|&byte| byte == 0));
    check!(memory::dma_can_read(&heap[1..]));
    check_eq!(memory::dma_writable_len(&heap), 1024);
    Ok(())
}

fn dma_never_writes_part_of_a_cache_line() -> Result {
    let heap = memory::zeroed_bytes(1024)?;
    // Elsewhere DMA may be coherent, and any byte will do.
    let lines_matter = cfg!(any(CONFIG_ARM, CONFIG_ARM64));
    check!(memory::dma_writable_len(&heap[1..]) == 0 || !lines_matter);
    check!(memory::dma_writable_len(&heap[..513]) == 512 || !lines_matter);
    Ok(())
}

fn absent_and_malformed_properties_differ() -> Result {
    let owner = TestDevice::new(&[
        (c"flag", Value::Flag),
        (c"cell", Value::Cells(&[4096])),
        (c"yes", Value::Cells(&[1])),
        (c"no", Value::Cells(&[0])),
        (c"cells", Value::Cells(&[1, 2])),
        (c"compatible", Value::Text(c"test,chip")),
    ])?;
    let properties = owner.device().properties();
    check_eq!(properties.flag(c"flag"), Ok(true));
    check_eq!(properties.flag(c"absent"), Ok(false));
    check_eq!(properties.flag(c"cell"), Err(EINVAL));
    check_eq!(properties.flag(c"compatible"), Err(EINVAL));
    check_eq!(properties.flag(c"yes"), Ok(true));
    check_eq!(properties.flag(c"no"), Ok(false));
    check_eq!(properties.u32(c"cell"), Ok(Some(4096)));
    check_eq!(properties.u32(c"absent"), Ok(None));
    check_eq!(properties.u32(c"cells"), Err(EINVAL));
    check_eq!(properties.u32(c"flag"), Err(EINVAL));
    check_eq!(properties.string(c"compatible"), Ok(Some(c"test,chip")));
    check_eq!(properties.string(c"absent"), Ok(None));
    check_eq!(properties.string(c"flag"), Err(EINVAL));
    check_eq!(properties.refers_to_itself(c"absent"), Ok(None));
    check_eq!(properties.refers_to_itself(c"flag"), Err(EINVAL));
    check!(properties.is_compatible(c"test,chip"));
    check!(!properties.is_compatible(c"test,other"));
    Ok(())
}

fn an_absent_supply_is_no_error() -> Result {
    let owner = TestDevice::new(&[])?;
    check!(Regulator::get_optional(owner.device(), c"vcc")?.is_none());
    Ok(())
}

fn text_that_does_not_fit_is_refused() -> Result {
    let mut bytes = [0; 4];
    let mut text = TextBuffer::new(&mut bytes);
    check!(write!(text, "{:x}", 0xabc).is_ok());
    check!(text.write_str("de").is_err());
    check_eq!(text.as_bytes(), b"abc");
    Ok(())
}

crate::kunit_suite!(
    "spiflash_basics",
    [
        added_errors_equal_the_kernels_own,
        sleep_is_never_short,
        microseconds_and_nanoseconds_agree,
        only_the_heap_is_fit_for_dma,
        dma_never_writes_part_of_a_cache_line,
        absent_and_malformed_properties_differ,
        an_absent_supply_is_no_error,
        text_that_does_not_fit_is_refused,
    ]
);
