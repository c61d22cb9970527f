// SPDX-License-Identifier: GPL-2.0
/*
 * Lists the files to which JFFS2's garbage collector has given an outdated size.
 *
 * A write that lengthens a file stores its node, drops JFFS2's locks, and only then raises the
 * size in RAM. If the collector moves data of that file in between, its node is the newer one
 * and has the old size. Unless the file is changed again, the next mount cuts it to that size.
 * No driver can prevent this, and none can fake it, since the nodes have valid checksums.
 *
 * Run before each mount. A line is "INODE SIZE".
 */
#define _GNU_SOURCE

#include <stdbool.h>
#include <stdio.h>

#include "jffs2nodes.h"

#define MAX_NODES 16384

struct node {
	unsigned int inode, version, file_size, data_len, data_end;
};

static struct node nodes[MAX_NODES];
static int count;

static void add(const void *found, size_t room)
{
	const struct jffs2_raw_inode *node = found;

	if (!has_whole_header(node) || sizeof(*node) + node->csize.v32 > room ||
	    !has_whole_data(node))
		return;
	if (count == MAX_NODES)
		errx(EXIT_FAILURE, "too many nodes");
	nodes[count++] = (struct node){
		.inode = node->ino.v32,
		.version = node->version.v32,
		.file_size = node->isize.v32,
		.data_len = node->dsize.v32,
		.data_end = node->offset.v32 + node->dsize.v32,
	};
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

int main(int argc, char **argv)
{
	if (argc != 2)
		errx(EXIT_FAILURE, "usage: jffs2sizes DEVICE");
	for_each_node(argv[1], JFFS2_NODETYPE_INODE, add);
	for (const struct node *node = nodes; node < nodes + count; node++)
		if (is_outdated(node))
			printf("%u %u\n", node->inode, node->file_size);
	return EXIT_SUCCESS;
}
