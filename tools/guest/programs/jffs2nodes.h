/* SPDX-License-Identifier: GPL-2.0 */
/* Finds JFFS2's nodes on a flash that is not mounted. */
#ifndef JFFS2NODES_H
#define JFFS2NODES_H

#include <err.h>
#include <fcntl.h>
#include <linux/jffs2.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

#define CRC32_POLYNOMIAL 0xedb88320
/* Zeros after the flash's last byte, so that a node's header can be read at any offset. */
#define NODE_SLACK 512

static uint32_t crc32(const void *data, size_t len)
{
	uint32_t crc = 0;

	for (const uint8_t *byte = data; len--; byte++) {
		crc ^= *byte;
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? CRC32_POLYNOMIAL : 0);
	}
	return crc;
}

static bool is_node(const struct jffs2_unknown_node *node, uint16_t type)
{
	return node->magic.v16 == JFFS2_MAGIC_BITMASK && node->nodetype.v16 == type;
}

/* All that a mount checks of an inode node. */
static inline bool has_whole_header(const struct jffs2_raw_inode *node)
{
	return node->node_crc.v32 == crc32(node, offsetof(struct jffs2_raw_inode, data_crc));
}

static inline bool has_whole_data(const struct jffs2_raw_inode *node)
{
	return node->data_crc.v32 == crc32(node->data, node->csize.v32);
}

struct image {
	uint8_t *bytes;
	off_t size;
};

/* `path` is an MTD, or a copy of one. */
static struct image read_image(const char *path)
{
	int file = open(path, O_RDONLY);
	off_t size = lseek(file, 0, SEEK_END);
	uint8_t *bytes = calloc(1, size + NODE_SLACK);

	if (size < 0 || !bytes || pread(file, bytes, size, 0) != size)
		err(EXIT_FAILURE, "%s", path);
	close(file);
	return (struct image){ bytes, size };
}

/* Calls `visit` for each node of `type`, with the bytes left. Striking out changes the type. */
static void for_each_node(struct image image, uint16_t type,
			  void (*visit)(const void *node, size_t room))
{
	for (off_t at = 0; at < image.size; at += sizeof(uint32_t))
		if (is_node((void *)(image.bytes + at), type))
			visit(image.bytes + at, image.size - at);
}

#endif
