// SPDX-License-Identifier: GPL-2.0

//! KUnit suites in Rust, and stand-ins for the parts of the kernel around a driver.
//!
//! A failed check returns from its case, where KUnit's own would end the thread without running
//! destructors.

pub mod bus;
pub mod device;
pub mod mtd_user;

use super::{bindings, char_ptr, error::from_err_ptr, error::to_length, prelude::*};
use core::sync::atomic::{AtomicPtr, Ordering};
use core::{cell::UnsafeCell, fmt, mem, ptr};
use kernel::types::Opaque;

/// Marks the running case as failed, and returns an error to leave it with.
pub fn fail(message: fmt::Arguments<'_>) -> Error {
    // SAFETY: `%pA` expects `Arguments`. Only cases call this, on the thread that KUnit gave them.
    unsafe { bindings::spiflash_kunit_fail(ptr::from_ref(&message).cast()) };
    EINVAL
}

/// Gives a test function a type, so that [`Case::new`] can make a C callback for it.
#[doc(hidden)]
pub trait Test {
    const NAME: &'static str;

    fn run() -> Result;
}

/// A `struct kunit_case`.
#[doc(hidden)]
#[repr(transparent)]
pub struct Case(UnsafeCell<bindings::kunit_case>);

// SAFETY: Only KUnit touches it.
unsafe impl Sync for Case {}

impl Case {
    /// The entry that ends a list.
    pub const fn end() -> Self {
        // SAFETY: Zero is valid for every field.
        unsafe { mem::zeroed() }
    }

    pub const fn new<T: Test>() -> Self {
        extern "C" fn run<T: Test>(_: *mut bindings::kunit) {
            if let Err(error) = T::run() {
                fail(format_args!("the case ended with {error:?}"));
            }
        }
        let Ok(name) = CStr::from_bytes_with_nul(T::NAME.as_bytes()) else {
            return Self::end();
        };
        // SAFETY: Zero is valid for every field.
        let mut case: bindings::kunit_case = unsafe { mem::zeroed() };
        case.name = char_ptr(name);
        case.run_case = Some(run::<T>);
        Self(UnsafeCell::new(case))
    }
}

/// A `struct kunit_suite`.
#[doc(hidden)]
#[repr(transparent)]
pub struct Suite(UnsafeCell<bindings::kunit_suite>);

// SAFETY: Only KUnit touches it.
unsafe impl Sync for Suite {}

impl Suite {
    /// `cases` ends with [`Case::end`]. Runs at compile time.
    pub const fn new(name: &str, cases: &'static [Case]) -> Self {
        // SAFETY: Zero is valid for every field.
        let mut suite: bindings::kunit_suite = unsafe { mem::zeroed() };
        let mut index = 0;
        while index < name.len() {
            suite.name[index] = name.as_bytes()[index];
            index += 1;
        }
        suite.test_cases = cases.as_ptr().cast_mut().cast();
        Self(UnsafeCell::new(suite))
    }
}

/// Declares a suite of functions `fn() -> Result`: `kunit_suite!("name", [first, second]);`.
#[macro_export]
macro_rules! kunit_suite {
    ($name:literal, [$($case:ident),+ $(,)?]) => {
        const _: () = {
            use $crate::linux::kunit::{Case, Suite, Test};

            static CASES: [Case; [$(stringify!($case)),+].len() + 1] = [
                $({
                    struct This;
                    impl Test for This {
                        const NAME: &'static str = concat!(stringify!($case), "\0");

                        fn run() -> $crate::linux::error::Result {
                            $case()
                        }
                    }
                    Case::new::<This>()
                },)+
                Case::end(),
            ];
            static SUITE: Suite = Suite::new($name, &CASES);

            #[link_section = ".kunit_test_suites"]
            #[used(compiler)]
            static ENTRY: &Suite = &SUITE;
        };
    };
}

/// Fails the case unless a condition holds.
#[macro_export]
macro_rules! check {
    ($condition:expr $(,)?) => {
        if !$condition {
            return Err($crate::linux::kunit::fail(::core::format_args!(
                "{}:{}: {}",
                file!(),
                line!(),
                stringify!($condition)
            )));
        }
    };
}

/// Fails the case unless two values are equal. Shows them in hex, which needs no 64-bit division.
#[macro_export]
macro_rules! check_eq {
    ($left:expr, $right:expr $(,)?) => {
        match (&$left, &$right) {
            (left, right) if *left == *right => {}
            (left, right) => {
                return Err($crate::linux::kunit::fail(::core::format_args!(
                    "{}:{}: {} is {:x?}, not {:x?} (hex)",
                    file!(),
                    line!(),
                    stringify!($left),
                    left,
                    right
                )));
            }
        }
    };
}

/// Runs `background` on another thread while `foreground` runs on this one, and waits for both.
///
/// Only `foreground` may use the check macros.
pub fn in_parallel<R>(
    background: &mut (dyn FnMut() + Send),
    foreground: impl FnOnce() -> Result<R>,
) -> Result<R> {
    #[repr(C)]
    struct Job<'a> {
        work: Opaque<bindings::work_struct>,
        run: &'a mut (dyn FnMut() + Send),
    }

    /// # Safety
    ///
    /// `work` must be that of a `Job`.
    unsafe extern "C" fn run(work: *mut bindings::work_struct) {
        // SAFETY: `work` is the first field of a job that lives until this has returned.
        let run = unsafe { &mut (*work.cast::<Job<'_>>()).run };
        run();
    }

    let job = Job {
        work: Opaque::uninit(),
        run: background,
    };
    let mut job = KBox::new(job, GFP_KERNEL)?;
    let work = ptr::from_mut(&mut *job).cast();
    // SAFETY: No preconditions.
    let queue = unsafe { bindings::spiflash_alloc_ordered_workqueue() };
    if queue.is_null() {
        return Err(ENOMEM);
    }
    // SAFETY: The job stays in place until the queue has been drained.
    unsafe { bindings::spiflash_init_work(work, Some(run)) };
    // SAFETY: The queue is ours, and the work is initialised.
    unsafe { bindings::spiflash_queue_work(queue, work) };
    let result = foreground();
    // SAFETY: The queue is ours.
    unsafe { bindings::destroy_workqueue(queue) };
    result
}

/// Reads the file at `path` within sysfs, from `offset` into `buffer`, and returns what it got.
pub fn read_sysfs<'a>(path: &CStr, mut offset: i64, buffer: &'a mut [u8]) -> Result<&'a [u8]> {
    // A mount of our own, because kernel threads need not see the system's.
    // SAFETY: A C string. sysfs is never a module, so its type needs no putting.
    let sysfs = ptr::NonNull::new(unsafe { bindings::get_fs_type(char_ptr(c"sysfs")) });
    // SAFETY: A registered type.
    let mount = from_err_ptr(unsafe { bindings::kern_mount(sysfs.ok_or(ENODEV)?.as_ptr()) })?;
    // SAFETY: The mount, and a C string.
    let file = from_err_ptr(unsafe { bindings::spiflash_open_read_only(mount, char_ptr(path)) });
    let len = file.and_then(|file| {
        let (data, room) = (buffer.as_mut_ptr().cast(), buffer.len());
        // SAFETY: The file is open, and the buffer comes with its length.
        let len = unsafe { bindings::kernel_read(file, data, room, &mut offset) };
        // SAFETY: The file is ours, and no longer used.
        unsafe { bindings::__fput_sync(file) };
        to_length(len)
    });
    // SAFETY: The mount is ours, and no longer used.
    unsafe { bindings::kern_unmount(mount) };
    buffer.get(..len?).ok_or(EIO)
}

/// The number of references that keep this module loaded.
pub fn module_references() -> i32 {
    // SAFETY: The test module is never built in.
    unsafe { bindings::spiflash_module_refcount() }
}

/// A place where a callback that has no context can leave a value for the test.
pub struct Handover<T>(AtomicPtr<T>);

impl<T: Send> Handover<T> {
    /// Starts with no value; `const`, so that it can be a `static`.
    pub const fn empty() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// Leaves `value`, dropping any that was not taken.
    pub fn give(&self, value: T) -> Result {
        self.replace(KBox::into_raw(KBox::new(value, GFP_KERNEL)?));
        Ok(())
    }

    /// Takes the value, if there is one.
    pub fn take(&self) -> Option<T> {
        self.replace(ptr::null_mut())
    }

    fn replace(&self, new: *mut T) -> Option<T> {
        let old = ptr::NonNull::new(self.0.swap(new, Ordering::AcqRel))?;
        // SAFETY: `give` made the pointer from a box, and the swap has made it ours alone.
        Some(KBox::into_inner(unsafe { KBox::from_raw(old.as_ptr()) }))
    }
}
