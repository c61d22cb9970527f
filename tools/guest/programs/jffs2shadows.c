// SPDX-License-Identifier: GPL-2.0
/*
 * Lists the old directory entries that JFFS2 loses track of, so that a deleted name can return.
 * No driver can prevent either way in which that happens.
 *
 * On a NOR, JFFS2 replaces an entry by writing the new one, and then clearing a bit in the old.
 * After a crash between the two, the mount drops the old entry in RAM only. To delete the name,
 * JFFS2 clears that bit in the new entry alone, so the next mount finds the old one.
 *
 * On other flash, JFFS2 writes a deletion entry, and keeps it for as long as it finds an old
 * entry of the same length. But if the mount meets the newer entry first, it counts any padding
 * or junk behind the old one as part of it. Garbage collection then drops the deletion too soon.
 *
 * Run before each mount. An entry joins the list when a newer one of its name hides it like
 * that, and stays until it is struck out or erased. A line is "NAME INODE VERSION".
 */
#define _GNU_SOURCE

#include <mtd/mtd-user.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

#include "jffs2nodes.h"

#define MAX_ENTRIES 1024
#define MAX_NAME_LEN 15

struct entry {
	char name[MAX_NAME_LEN + 1];
	unsigned int inode, version;
	bool listed, has_node_behind;
};

static struct entry entries[MAX_ENTRIES];
static int count;

static bool is_whole_entry(const struct jffs2_raw_dirent *node)
{
	return node->node_crc.v32 == crc32(node, offsetof(struct jffs2_raw_dirent, node_crc)) &&
	       node->name_crc.v32 == crc32(node->name, node->nsize);
}

static bool has_node_behind(const struct jffs2_raw_dirent *node)
{
	const void *next = node->name + (node->nsize + 3) / 4 * 4;

	return (is_node(next, JFFS2_NODETYPE_DIRENT) && is_whole_entry(next)) ||
	       (is_node(next, JFFS2_NODETYPE_INODE) && has_whole_header(next));
}

static void add(const void *found, size_t room)
{
	const struct jffs2_raw_dirent *node = found;

	if (node->nsize > MAX_NAME_LEN || sizeof(*node) + node->nsize > room ||
	    !is_whole_entry(node))
		return;
	if (count == MAX_ENTRIES)
		errx(EXIT_FAILURE, "too many directory entries");
	memcpy(entries[count].name, node->name, node->nsize);
	entries[count].has_node_behind = has_node_behind(node);
	entries[count].inode = node->ino.v32;
	entries[count++].version = node->version.v32;
}

static void keep_listed(FILE *list)
{
	struct entry old;

	while (fscanf(list, "%15s %u %u", old.name, &old.inode, &old.version) == 3)
		for (struct entry *entry = entries; entry < entries + count; entry++)
			if (!strcmp(entry->name, old.name) && entry->inode == old.inode &&
			    entry->version == old.version)
				entry->listed = true;
}

/* Garbage collection copies an entry as it is, so a twin hides it too. */
static bool is_hidden(const struct entry *entry)
{
	for (const struct entry *other = entries; other < entries + count; other++)
		if (other != entry && !strcmp(other->name, entry->name) &&
		    other->version >= entry->version)
			return true;
	return false;
}

static bool seems_too_long(const struct entry *entry)
{
	for (const struct entry *earlier = entries; earlier < entry; earlier++)
		if (!strcmp(earlier->name, entry->name) && earlier->version > entry->version)
			return !entry->has_node_behind;
	return false;
}

static bool can_strike_out(const char *path)
{
	struct mtd_info_user info;

	if (ioctl(open(path, O_RDONLY), MEMGETINFO, &info))
		err(EXIT_FAILURE, "%s", path);
	return info.flags & MTD_BIT_WRITEABLE;
}

int main(int argc, char **argv)
{
	bool (*is_forgotten)(const struct entry *entry);
	FILE *list;

	if (argc != 4)
		errx(EXIT_FAILURE, "usage: jffs2shadows DEVICE ITS_IMAGE LIST_TO_UPDATE");
	is_forgotten = can_strike_out(argv[1]) ? is_hidden : seems_too_long;
	for_each_node(read_image(argv[2]), JFFS2_NODETYPE_DIRENT, add);
	list = fopen(argv[3], "r");
	if (list)
		keep_listed(list);
	list = fopen(argv[3], "w");
	if (!list)
		err(EXIT_FAILURE, "%s", argv[3]);
	for (const struct entry *entry = entries; entry < entries + count; entry++)
		if (entry->listed || is_forgotten(entry))
			fprintf(list, "%s %u %u\n", entry->name, entry->inode, entry->version);
	return fclose(list) ? EXIT_FAILURE : EXIT_SUCCESS;
}
