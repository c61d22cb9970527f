// SPDX-License-Identifier: GPL-2.0

//! Device-tree properties, with a log line for each one that is wrong.

use crate::linux::{controller::Node, prelude::*, property::Properties};

/// Reads the properties of one node.
#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    device: &'a Device,
    node: &'a Node,
}

impl<'a> Settings<'a> {
    /// Errors in `node` are logged against `device`.
    pub(crate) fn new(device: &'a Device, node: &'a Node) -> Self {
        Self { device, node }
    }

    pub(crate) fn properties(self) -> Properties<'a> {
        self.node.properties()
    }

    pub(crate) fn flag(self, name: &CStr) -> Result<bool> {
        let flag = self.properties().flag(name);
        flag.map_err(|_| self.refuse(name, "a flag without a value"))
    }

    /// A number that `convert` accepts, as `allowed` describes.
    pub(crate) fn number<T>(
        self,
        name: &CStr,
        allowed: &str,
        convert: impl FnOnce(u32) -> Option<T>,
    ) -> Result<Option<T>> {
        self.converted(name, allowed, self.properties().u32(name), convert)
    }

    /// A string that `convert` accepts, as `allowed` describes.
    pub(crate) fn string<T>(
        self,
        name: &CStr,
        allowed: &str,
        convert: impl FnOnce(&'a CStr) -> Option<T>,
    ) -> Result<Option<T>> {
        self.converted(name, allowed, self.properties().string(name), convert)
    }

    /// Logs that `name` must be as `allowed` describes.
    pub(crate) fn refuse(self, name: &CStr, allowed: &str) -> Error {
        let (node, name) = (text(self.node.name()), text(name));
        dev_err!(self.device, "{node}: {name} must be {allowed}\n");
        EINVAL
    }

    fn converted<V, T>(
        self,
        name: &CStr,
        allowed: &str,
        value: Result<Option<V>>,
        convert: impl FnOnce(V) -> Option<T>,
    ) -> Result<Option<T>> {
        match value.map(|value| value.map(convert)) {
            Ok(None) => Ok(None),
            Ok(Some(Some(value))) => Ok(Some(value)),
            Ok(Some(None)) | Err(_) => Err(self.refuse(name, allowed)),
        }
    }
}

/// `string` for a log line or a comparison.
pub(crate) fn text(string: &CStr) -> &str {
    string.to_str().unwrap_or("?")
}
