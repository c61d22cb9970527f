// SPDX-License-Identifier: GPL-2.0

//! Fixed partitions, one of which cannot have the number of its `mtdN` alias.
//!
//! That happens when a chip is bound again while one of its old partitions is open. The core would
//! drop all of the partitions, and offer the whole chip in their place, writable. So they are
//! listed here instead: first those that can have their numbers, lest another take one, and the
//! displaced ones without their nodes, which they get back once they are added.

use super::{description::Description, handle::Mtd, private::is_number_taken};
use crate::linux::bindings::{self, mtd_partition};
use crate::linux::{char_ptr, of::Node, prelude::*};

const STEM: &CStr = c"mtd";
const FIXED: &CStr = c"fixed-partitions";

/// The partitions of `mtd`; none if the core's own parser will do.
pub(super) fn partitions(description: &Description, mtd: Mtd<'_>) -> Result<KVec<mtd_partition>> {
    let mut list = KVec::new();
    let Some(node) = mtd.node() else {
        return Ok(list);
    };
    let nodes = partition_nodes(&node, mtd.is_master())?;
    if !would_clash(&nodes, &mut KVec::new())? {
        return Ok(list);
    }
    let mut ranked = KVec::new();
    for node in nodes.iter() {
        ranked.push((Rank::of(node), node), GFP_KERNEL)?;
    }
    for turn in [
        Rank::Aliased,
        Rank::AliasedParent,
        Rank::Displaced,
        Rank::Other,
    ] {
        for (_, node) in ranked.iter().filter(|(rank, _)| *rank == turn) {
            let mut partition = describe(node).ok_or(EINVAL)?;
            partition.types = description.inner_parsers();
            if turn == Rank::Displaced {
                let name = name(node).and_then(|name| name.to_str().ok());
                dev_warn!(
                    description.parent,
                    "{}: the number of its mtd alias is still in use\n",
                    name.unwrap_or_default()
                );
                partition.of_node = core::ptr::null_mut();
                description
                    .displaced
                    .lock()
                    .push(Some(Node::clone(node)), GFP_KERNEL)?;
            }
            list.push(partition, GFP_KERNEL)?;
        }
    }
    Ok(list)
}

/// The node of an MTD that has just been added, if it was displaced.
pub(super) fn missing_node(description: &Description, added: Mtd<'_>) -> Option<Node> {
    if added.is_master() {
        return description.node.clone();
    }
    if added.node().is_some() {
        return None;
    }
    let is_its = |node: &Node| name(node).is_some_and(|name| added.name_is(name));
    let mut displaced = description.displaced.lock();
    displaced
        .iter_mut()
        .find(|slot| slot.as_ref().is_some_and(is_its))?
        .take()
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Rank {
    Aliased,
    /// Its own partitions take numbers before the next partition does.
    AliasedParent,
    Displaced,
    Other,
}

impl Rank {
    fn of(node: &Node) -> Self {
        match node.alias(STEM) {
            None => Self::Other,
            Some(number) if is_number_taken(number) => Self::Displaced,
            Some(_) if node.properties().is_compatible(FIXED) => Self::AliasedParent,
            Some(_) => Self::Aliased,
        }
    }
}

/// Gives out numbers as the core would, adding them to `given`, until an alias cannot have its own.
fn would_clash(nodes: &[Node], given: &mut KVec<i32>) -> Result<bool> {
    for node in nodes {
        let is_free = |number: &i32| !given.contains(number) && !is_number_taken(*number);
        let number = match node.alias(STEM) {
            Some(number) => Some(number).filter(is_free),
            None => (0..i32::MAX).find(is_free),
        };
        let Some(number) = number else {
            return Ok(true);
        };
        given.push(number, GFP_KERNEL)?;
        if would_clash(&partition_nodes(node, false)?, given)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The nodes of the partitions directly within a chip or a partition. None unless they are plain
/// fixed ones, and all well-formed.
fn partition_nodes(node: &Node, is_chip: bool) -> Result<KVec<Node>> {
    let list = node
        .children()
        .find(|child| is_chip && child.name() == Some(c"partitions"));
    let is_old_style = is_chip && list.is_none();
    let list = list.as_ref().unwrap_or(node);
    let mut nodes = KVec::new();
    if is_old_style || list.properties().is_compatible(FIXED) {
        for child in list.children() {
            let properties = child.properties();
            if is_old_style && (properties.has(c"compatible") || !properties.has(c"reg")) {
                continue;
            }
            if describe(&child).is_none() {
                return Ok(KVec::new());
            }
            nodes.push(child, GFP_KERNEL)?;
        }
    }
    Ok(nodes)
}

fn name(node: &Node) -> Option<&CStr> {
    node.properties().string(c"label").ok()?.or(node.name())
}

/// Its pointers lead into the node, which stays in the tree while the chip is bound.
fn describe(node: &Node) -> Option<mtd_partition> {
    let (offset, size) = node.reg().filter(|&(_, size)| size > 0)?;
    let flag = |name, bit| if node.properties().has(name) { bit } else { 0 };
    Some(mtd_partition {
        name: char_ptr(name(node)?),
        offset,
        size,
        mask_flags: flag(c"read-only", bindings::MTD_WRITEABLE)
            | flag(c"lock", bindings::MTD_POWERUP_LOCK),
        add_flags: flag(c"slc-mode", bindings::MTD_SLC_ON_MLC_EMULATION),
        of_node: node.as_raw(),
        ..Default::default()
    })
}
