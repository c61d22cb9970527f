/* SPDX-License-Identifier: GPL-2.0 */
/* What churn remembers of its files from one mount to the next. */
#ifndef CHURNRECORD_H
#define CHURNRECORD_H

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FILES 12
#define MAX_FILE_LEN 65536
#define ABSENT (-1)

enum kind { CREATE, APPEND, OVERWRITE, TRUNCATE, RENAME, DELETE, KINDS, NONE = KINDS };

struct content {
	int len;
	uint8_t bytes[MAX_FILE_LEN + 1];
};

struct change {
	enum kind kind;
	int file;
	/* The file that a rename replaces. */
	int target;
	/* The bytes that are written. */
	int start, end;
	/* What `file`, or the target of a rename, holds afterwards. */
	struct content result;
};

static struct record {
	unsigned short random[3];
	int max_len;
	struct content synced[FILES];
	struct change in_doubt;
	/* A bit for each name that may be a hard link, and so is deleted first. */
	unsigned int stale_names;
	unsigned int done[KINDS], interrupted[KINDS + 1];
} *record;

static int folder;

static const char *name_of(int file)
{
	static char names[FILES][sizeof("file-a")];

	snprintf(names[file], sizeof(names[file]), "file-%c", 'a' + file);
	return names[file];
}

static void copy(struct content *to, const struct content *from)
{
	to->len = from->len;
	if (from->len > 0)
		memcpy(to->bytes, from->bytes, from->len);
}

static bool same(const struct content *a, const struct content *b)
{
	return a->len == b->len && (a->len <= 0 || !memcmp(a->bytes, b->bytes, a->len));
}

static void load(const char *path, struct content *found)
{
	int file = openat(folder, path, O_RDONLY);
	ssize_t len = 0;

	found->len = ABSENT;
	if (file < 0 && errno == ENOENT)
		return;
	found->len = 0;
	while (file >= 0 && (len = read(file, found->bytes + found->len,
					sizeof(found->bytes) - found->len)) > 0)
		found->len += len;
	if (file < 0 || len < 0)
		err(EXIT_FAILURE, "%s is unreadable", path);
	close(file);
}

#endif
