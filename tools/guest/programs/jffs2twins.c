// SPDX-License-Identifier: GPL-2.0
/*
 * Puts together, without JFFS2, the files that it may read wrongly after a crash.
 *
 * Garbage collection copies a node with its version, so a crash can leave a torn twin of it.
 * If a mount meets the twin first, it swaps it for the next copy, and forgets which other nodes
 * overlap it. It then applies them out of order, and old bytes cover newer ones. No driver can
 * prevent this: the nodes on the flash add up to the right file.
 *
 * Run before each mount. Each file with a torn twin is written to FOLDER/INODE. The file system
 * must not compress.
 */
#define _GNU_SOURCE

#include <stdio.h>
#include <string.h>

#include "jffs2nodes.h"

#define MAX_NODES 16384
#define MAX_FILE_LEN 65536

struct node {
	const struct jffs2_raw_inode *raw;
	bool is_whole;
};

static struct node nodes[MAX_NODES];
static int count;

static void add(const void *found, size_t room)
{
	const struct jffs2_raw_inode *raw = found;

	if (!has_whole_header(raw) || sizeof(*raw) + raw->csize.v32 > room)
		return;
	if (count == MAX_NODES)
		errx(EXIT_FAILURE, "too many nodes");
	nodes[count++] = (struct node){ raw, has_whole_data(raw) };
}

static int by_version(const void *first, const void *second)
{
	const struct node *a = first, *b = second;

	return (a->raw->version.v32 > b->raw->version.v32) -
	       (a->raw->version.v32 < b->raw->version.v32);
}

static bool is_torn_twin(const struct node *node)
{
	for (const struct node *other = nodes; !node->is_whole && other < nodes + count; other++)
		if (other != node && other->raw->ino.v32 == node->raw->ino.v32 &&
		    !by_version(node, other))
			return true;
	return false;
}

static void replay(unsigned int inode)
{
	static uint8_t bytes[MAX_FILE_LEN];
	char name[sizeof("4294967295")];
	size_t len = 0;
	FILE *file;

	memset(bytes, 0, sizeof(bytes));
	for (const struct node *node = nodes; node < nodes + count; node++) {
		const struct jffs2_raw_inode *raw = node->raw;
		size_t start = raw->offset.v32, data_len = raw->dsize.v32;

		if (!node->is_whole || raw->ino.v32 != inode)
			continue;
		len = raw->isize.v32;
		if (len > MAX_FILE_LEN || start + data_len > MAX_FILE_LEN)
			errx(EXIT_FAILURE, "inode %u is too long", inode);
		if (raw->compr == JFFS2_COMPR_ZERO)
			memset(bytes + start, 0, data_len);
		else if (raw->csize.v32 == data_len)
			memcpy(bytes + start, raw->data, data_len);
		else
			errx(EXIT_FAILURE, "inode %u is compressed", inode);
	}
	snprintf(name, sizeof(name), "%u", inode);
	file = fopen(name, "w");
	if (!file || fwrite(bytes, 1, len, file) != len || fclose(file))
		err(EXIT_FAILURE, "%s", name);
}

int main(int argc, char **argv)
{
	if (argc != 3)
		errx(EXIT_FAILURE, "usage: jffs2twins IMAGE FOLDER");
	for_each_node(read_image(argv[1]), JFFS2_NODETYPE_INODE, add);
	if (chdir(argv[2]))
		err(EXIT_FAILURE, "%s", argv[2]);
	qsort(nodes, count, sizeof(*nodes), by_version);
	for (const struct node *node = nodes; node < nodes + count; node++)
		if (is_torn_twin(node))
			replay(node->raw->ino.v32);
	return EXIT_SUCCESS;
}
