// SPDX-License-Identifier: GPL-2.0
/*
 * Lists the files to which JFFS2's garbage collector has given an outdated size.
 *
 * A write that lengthens a file stores its node, drops JFFS2's locks, and only then raises the
 * size in RAM. If the collector moves data of that file in between, its node is the newer one
 * and has the old size. Unless the file is changed again, the next mount cuts it to that size.
 * A truncation can be undone in the same way. No driver can prevent this, and none can fake it,
 * since the nodes have valid checksums.
 *
 * Run before each mount. A line is "INODE SIZE", or "INODE >SIZE" for a file that was truncated
 * to that size and will be longer again.
 */
#define _GNU_SOURCE

#include <stdbool.h>
#include <stdio.h>

#include "jffs2nodes.h"

#define MAX_NODES 16384

struct node {
	unsigned int inode, version, file_size, data_len, data_end;
};

static struct node nodes[MAX_NODES], truncations[MAX_NODES];
static int count, truncation_count;

static struct node describe(const struct jffs2_raw_inode *node)
{
	return (struct node){
		.inode = node->ino.v32,
		.version = node->version.v32,
		.file_size = node->isize.v32,
		.data_len = node->dsize.v32,
		.data_end = node->offset.v32 + node->dsize.v32,
	};
}

/* On a NOR, the collector's node has struck out the truncation. */
static void add_truncation(const void *found, size_t room)
{
	struct jffs2_raw_inode node = *(const struct jffs2_raw_inode *)found;

	node.nodetype.v16 |= JFFS2_NODE_ACCURATE;
	if (sizeof(node) <= room && has_whole_header(&node) && !node.dsize.v32 &&
	    truncation_count < MAX_NODES)
		truncations[truncation_count++] = describe(&node);
}

static void add(const void *found, size_t room)
{
	const struct jffs2_raw_inode *node = found;

	if (!has_whole_header(node) || sizeof(*node) + node->csize.v32 > room ||
	    !has_whole_data(node))
		return;
	if (count == MAX_NODES)
		errx(EXIT_FAILURE, "too many nodes");
	nodes[count++] = describe(node);
}

/* A truncation also cuts off the node before it, but has no data. */
static bool is_outdated(const struct node *node)
{
	bool cuts_off_data = false;

	for (const struct node *other = nodes; other < nodes + count; other++) {
		if (other->inode != node->inode)
			continue;
		if (other->version > node->version)
			return false;
		if (other->version + 1 >= node->version && other->data_end > node->file_size)
			cuts_off_data = true;
	}
	return cuts_off_data && node->data_len;
}

/* Every later node claims a greater size, though none has data beyond the truncation. */
static bool is_undone(const struct node *truncation)
{
	bool has_later_node = false;

	for (const struct node *node = nodes; node < nodes + count; node++) {
		if (node->inode != truncation->inode || node->version <= truncation->version)
			continue;
		if (node->file_size <= truncation->file_size || node->data_end > truncation->file_size)
			return false;
		has_later_node = true;
	}
	return has_later_node;
}

int main(int argc, char **argv)
{
	struct image image;

	if (argc != 2)
		errx(EXIT_FAILURE, "usage: jffs2sizes IMAGE");
	image = read_image(argv[1]);
	for_each_node(image, JFFS2_NODETYPE_INODE, add);
	for (const struct node *node = nodes; node < nodes + count; node++)
		if (is_outdated(node))
			printf("%u %u\n", node->inode, node->file_size);
	for_each_node(image, JFFS2_NODETYPE_INODE, add_truncation);
	for_each_node(image, JFFS2_NODETYPE_INODE & ~JFFS2_NODE_ACCURATE, add_truncation);
	for (const struct node *node = truncations; node < truncations + truncation_count; node++)
		if (is_undone(node))
			printf("%u >%u\n", node->inode, node->file_size);
	return EXIT_SUCCESS;
}
