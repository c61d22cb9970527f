// SPDX-License-Identifier: GPL-2.0

//! The user's files. Their bytes are taken as they are, whatever the name says.

use crate::{device::is_spidev, terminal::Terminal};
use spiflash_tool::{fail, Failure, Result};
use std::fs::{self, File};
use std::io::{self, Cursor, IsTerminal, Read, Seek};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

fn failed(verb: &str, path: &Path) -> impl Fn(io::Error) -> Failure {
    let what = format!("cannot {verb} {}", path.display());
    move |error| Failure(format!("{what}: {error}"))
}

/// Standard input or output, unless that is a terminal.
fn standard(stream: impl AsFd + IsTerminal) -> Result<File> {
    if stream.is_terminal() {
        fail!("name a FILE after the device");
    }
    let own = stream.as_fd().try_clone_to_owned();
    own.map(File::from).map_err(failed("use", Path::new("-")))
}

/// Bytes to or from a second spidev device would be commands to its chip.
fn refuse_spidev(path: &Path) -> Result {
    if fs::metadata(path).is_ok_and(|found| is_spidev(&found)) {
        fail!("{} is a spidev device, and not a file", path.display());
    }
    Ok(())
}

/// The file that is to go onto the chip.
pub(crate) struct Input(File, PathBuf);

impl Input {
    pub(crate) fn open(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path else {
            return Ok(Self(standard(io::stdin())?, "the standard input".into()));
        };
        refuse_spidev(path)?;
        let file = File::open(path).map_err(failed("open", path))?;
        Ok(Self(file, path.into()))
    }

    /// Its bytes and their number, which has to be known before the chip is touched. So a pipe is
    /// read now, up to one byte more than the `most` that would fit.
    pub(crate) fn measure(self, most: u64, terminal: &Terminal) -> Result<(Box<dyn Read>, u64)> {
        let Self(mut file, path) = self;
        let failed = failed("read", &path);
        let metadata = file.metadata().map_err(&failed)?;
        if metadata.is_file() && metadata.len() > 0 {
            let start = file.stream_position().map_err(&failed)?;
            return Ok((Box::new(file), metadata.len().saturating_sub(start)));
        }
        let read = terminal.wait_for(move || {
            let mut bytes = Vec::new();
            file.take(most + 1).read_to_end(&mut bytes).map(|_| bytes)
        });
        let Some(bytes) = read.transpose().map_err(failed)? else {
            fail!("interrupted: nothing is written");
        };
        let len = bytes.len() as u64;
        Ok((Box::new(Cursor::new(bytes)), len))
    }
}

/// The file that the chip is read into. It gets its name only when it is complete, so that a read
/// that fails cannot destroy an earlier dump, or pass for a good one.
pub(crate) struct Output {
    pub(crate) file: File,
    /// Its name meanwhile and in the end. `None` for a pipe or a device.
    names: Option<(PathBuf, PathBuf)>,
}

impl Output {
    pub(crate) fn create(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path else {
            let file = standard(io::stdout())?;
            return Ok(Self { file, names: None });
        };
        refuse_spidev(path)?;
        let failed = failed("write", path);
        // This also refuses an old file that is write-protected.
        let old = match File::options().write(true).open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            result => Some(result.map_err(&failed)?),
        };
        let metadata = old
            .as_ref()
            .map(File::metadata)
            .transpose()
            .map_err(&failed)?;
        if let (Some(file), Some(false)) = (old, metadata.as_ref().map(fs::Metadata::is_file)) {
            return Ok(Self { file, names: None });
        }
        let name = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let mut partial = name.clone().into_os_string();
        partial.push(".partial");
        // One that is left over may be a link to something else.
        let _ = fs::remove_file(&partial);
        let file = File::create_new(&partial).map_err(&failed)?;
        if let Some(metadata) = metadata {
            // Not every file system has permissions.
            let _ = file.set_permissions(metadata.permissions());
        }
        let names = Some((partial.into(), name));
        Ok(Self { file, names })
    }

    /// Ends the file, according to the `result` of the read.
    pub(crate) fn close<T>(self, result: Result<T>) -> Result<T> {
        let Some((partial, name)) = self.names else {
            return result;
        };
        match result {
            Ok(value) => {
                let stored = self
                    .file
                    .sync_all()
                    .and_then(|()| fs::rename(&partial, &name));
                stored.map(|()| value).map_err(failed("write", &name))
            }
            Err(failure) if self.file.metadata().is_ok_and(|found| found.len() > 0) => {
                fail!("{failure}; {} has what was read so far", partial.display())
            }
            Err(failure) => {
                let _ = fs::remove_file(partial);
                Err(failure)
            }
        }
    }
}
