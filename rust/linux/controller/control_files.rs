// SPDX-License-Identifier: GPL-2.0

//! Files in debugfs that take a request and give a reply.
//!
//! Each open file is one exchange, so users cannot get each other's replies: what is written is
//! the request, and the first read carries it out.

use super::vec::filled_vec;
use crate::linux::error::{from_err_ptr, to_errno, to_length, to_ssize};
use crate::linux::{bindings, char_ptr, prelude::*};
use core::{fmt, ptr};
use kernel::ffi::{c_char, c_int};

const MAX_REQUEST_LEN: usize = 64 * 1024;
const OWNER_READ_WRITE: bindings::umode_t = 0o600;

/// The handler of one debugfs file.
pub trait Endpoint: Send + Sync {
    /// Carries out `request`. An error is returned to the user by `read(2)`.
    fn answer(&self, request: &[u8], reply: &mut Reply) -> Result;
}

/// The text of a reply. A write fails only for lack of memory.
pub struct Reply(KVVec<u8>);

impl fmt::Write for Reply {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let appended = self.0.extend_from_slice(text.as_bytes(), GFP_KERNEL);
        appended.map_err(|_| fmt::Error)
    }
}

/// A folder at the top of debugfs. Dropping it waits for the requests under way.
pub struct Folder {
    dentry: *mut bindings::dentry,
    /// Keeps alive the handlers that the files' `i_private` pointers point to.
    endpoints: KVec<KBox<Arc<dyn Endpoint>>>,
}

// SAFETY: Any thread may remove a folder, and endpoints are `Send` and `Sync`.
unsafe impl Send for Folder {}
// SAFETY: A shared reference allows nothing.
unsafe impl Sync for Folder {}

impl Folder {
    /// Creates an empty folder.
    pub fn new(name: &CStr) -> Result<Self> {
        // SAFETY: A C string, which debugfs copies.
        let dentry = unsafe { bindings::debugfs_create_dir(char_ptr(name), ptr::null_mut()) };
        Ok(Self {
            dentry: from_err_ptr(dentry)?,
            endpoints: KVec::new(),
        })
    }

    /// Adds a file with mode 0600, whose requests go to `endpoint`.
    pub fn add(&mut self, name: &CStr, endpoint: Arc<dyn Endpoint>) -> Result {
        let endpoint = KBox::new(endpoint, GFP_KERNEL)?;
        let data = ptr::from_ref::<Arc<dyn Endpoint>>(&endpoint).cast_mut();
        self.endpoints.push(endpoint, GFP_KERNEL)?;
        // SAFETY: The folder is live, and keeps `data` until the file is removed with it.
        from_err_ptr(unsafe {
            bindings::spiflash_debugfs_create_file(
                char_ptr(name),
                OWNER_READ_WRITE,
                self.dentry,
                data.cast(),
                &OPERATIONS.0,
            )
        })?;
        Ok(())
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // SAFETY: `new` created it. Afterwards, only `release` is called for its files.
        unsafe { bindings::debugfs_remove(self.dentry) }
    }
}

/// The state of an open file.
struct Exchange {
    endpoint: Arc<dyn Endpoint>,
    request: KVVec<u8>,
    reply: Option<Reply>,
}

impl Exchange {
    /// Adds `len` bytes that `fill` supplies to the request.
    fn append(&mut self, len: usize, fill: impl FnOnce(&mut [u8]) -> isize) -> Result<usize> {
        if self.reply.is_some() {
            return Err(EBUSY);
        }
        if len > MAX_REQUEST_LEN.saturating_sub(self.request.len()) {
            return Err(E2BIG);
        }
        let mut bytes = filled_vec(len, || 0)?;
        let filled = to_length(fill(&mut bytes))?;
        let filled_bytes = bytes.get(..filled).ok_or(EFAULT)?;
        self.request.extend_from_slice(filled_bytes, GFP_KERNEL)?;
        Ok(filled)
    }

    fn reply(&mut self) -> Result<&[u8]> {
        let reply = match &mut self.reply {
            Some(reply) => reply,
            unanswered => {
                let reply = unanswered.insert(Reply(KVVec::new()));
                self.endpoint.answer(&self.request, reply)?;
                reply
            }
        };
        Ok(&reply.0)
    }
}

struct Operations(bindings::file_operations);

// SAFETY: Nothing changes the table.
unsafe impl Sync for Operations {}

#[cfg(MODULE)]
extern "C" {
    static __this_module: bindings::module;
}

/// Static and owned by the module, because an open file outlives its [`Folder`].
static OPERATIONS: Operations = Operations(bindings::file_operations {
    #[cfg(MODULE)]
    // SAFETY: Only the address is taken.
    owner: ptr::from_ref(unsafe { &__this_module }).cast_mut(),
    open: Some(open),
    write: Some(write),
    read: Some(read),
    release: Some(release),
    // SAFETY: The other members are optional pointers and flags.
    ..unsafe { core::mem::zeroed() }
});

/// # Safety
///
/// Only for debugfs to call.
unsafe extern "C" fn open(inode: *mut bindings::inode, file: *mut bindings::file) -> c_int {
    // SAFETY: debugfs passes a valid inode.
    let endpoint = unsafe { bindings::spiflash_inode_private(inode) };
    // SAFETY: debugfs keeps the file from being removed, so this is the pointer from `add`.
    let endpoint = unsafe { &*endpoint.cast::<Arc<dyn Endpoint>>() };
    let exchange = Exchange {
        endpoint: endpoint.clone(),
        request: KVVec::new(),
        reply: None,
    };
    let exchange = KBox::pin_init(new_mutex!(exchange), GFP_KERNEL);
    to_errno(exchange.map(|exchange| {
        // SAFETY: The mutex stays in place until `release`.
        let exchange = KBox::into_raw(unsafe { Pin::into_inner_unchecked(exchange) });
        // SAFETY: The file is valid.
        let field = unsafe { bindings::spiflash_file_private(file) };
        // SAFETY: The new file is ours.
        unsafe { *field = exchange.cast() };
    }))
}

/// # Safety
///
/// [`open`] must have succeeded for `file`, and [`release`] not have returned.
unsafe fn exchange_of(file: *mut bindings::file) -> *mut Mutex<Exchange> {
    // SAFETY: The file is valid.
    let field = unsafe { bindings::spiflash_file_private(file) };
    // SAFETY: Only `open` writes to it.
    unsafe { *field }.cast()
}

/// # Safety
///
/// As for [`exchange_of`], during `'a`.
unsafe fn lock<'a>(file: *mut bindings::file) -> MutexGuard<'a, Exchange> {
    // SAFETY: The caller's promise.
    let exchange = unsafe { exchange_of(file) };
    // SAFETY: The box stays until `release`.
    unsafe { &*exchange }.lock()
}

/// # Safety
///
/// Only for debugfs to call.
unsafe extern "C" fn write(
    file: *mut bindings::file,
    user: *const c_char,
    len: usize,
    _position: *mut bindings::loff_t,
) -> isize {
    // SAFETY: The file is open.
    let mut exchange = unsafe { lock(file) };
    to_ssize(exchange.append(len, |bytes| {
        let to = bytes.as_mut_ptr().cast();
        // SAFETY: At most `bytes.len()` bytes are written, and the user's address is checked.
        unsafe { bindings::simple_write_to_buffer(to, bytes.len(), &mut 0, user.cast(), len) }
    }))
}

/// # Safety
///
/// Only for debugfs to call.
unsafe extern "C" fn read(
    file: *mut bindings::file,
    user: *mut c_char,
    len: usize,
    position: *mut bindings::loff_t,
) -> isize {
    // SAFETY: The file is open.
    let mut exchange = unsafe { lock(file) };
    to_ssize(exchange.reply().and_then(|reply| {
        let from = reply.as_ptr().cast();
        // SAFETY: At most `reply.len()` bytes are read, and the user's address is checked.
        to_length(unsafe {
            bindings::simple_read_from_buffer(user.cast(), len, position, from, reply.len())
        })
    }))
}

/// # Safety
///
/// Only for debugfs to call.
unsafe extern "C" fn release(_inode: *mut bindings::inode, file: *mut bindings::file) -> c_int {
    // SAFETY: The file was opened, and this has not returned yet.
    let exchange = unsafe { exchange_of(file) };
    // SAFETY: This is the box from `open`, and the file's last user is gone.
    drop(unsafe { KBox::from_raw(exchange) });
    0
}
