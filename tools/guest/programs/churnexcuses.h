/* SPDX-License-Identifier: GPL-2.0 */
/* Tells the harm that JFFS2's own faults explain, by what the jffs2* programs have listed. */
#ifndef CHURNEXCUSES_H
#define CHURNEXCUSES_H

#include <limits.h>
#include <sys/stat.h>

#include "churnrecord.h"

static const char *shadows_path, *sizes_path, *replays_path;

/* Whether the name comes from a directory entry that jffs2shadows has listed. */
static bool is_shadow(int file)
{
	FILE *list = shadows_path ? fopen(shadows_path, "r") : NULL;
	bool listed = false;
	unsigned int inode;
	struct stat status;
	char name[16];

	if (!list)
		return false;
	if (!fstatat(folder, name_of(file), &status, 0))
		while (fscanf(list, "%15s %u %*u", name, &inode) == 2)
			listed |= !strcmp(name, name_of(file)) && inode == status.st_ino;
	fclose(list);
	return listed;
}

/* Whether jffs2sizes has a line for the file with that prefix and size. */
static bool is_listed_with(int file, const char *prefix, int size)
{
	FILE *list = sizes_path ? fopen(sizes_path, "r") : NULL;
	char wanted[32], line[32];
	bool listed = false;
	struct stat status;

	if (!list)
		return false;
	if (!fstatat(folder, name_of(file), &status, 0)) {
		snprintf(wanted, sizeof(wanted), "%u %s%d\n", (unsigned int)status.st_ino, prefix, size);
		while (fgets(line, sizeof(line), list))
			listed |= !strcmp(line, wanted);
	}
	fclose(list);
	return listed;
}

/* Gives the record the size that was found, if JFFS2's own fault explains it. */
static void accept_outdated_size(int file, const struct content *found)
{
	struct content *synced = &record->synced[file];

	if (found->len > synced->len && is_listed_with(file, ">", synced->len))
		memcpy(synced->bytes + synced->len, found->bytes + synced->len,
		       found->len - synced->len);
	else if (found->len >= synced->len || !is_listed_with(file, "", found->len))
		return;
	synced->len = found->len;
	record->resized++;
}

/* If jffs2twins has made something else of the file than JFFS2, that takes the place of `found`. */
static bool is_misread(int file, struct content *found)
{
	static struct content replayed;
	char path[PATH_MAX];
	struct stat status;

	if (!replays_path || fstatat(folder, name_of(file), &status, 0))
		return false;
	if (status.st_ino != record->misread_inode) {
		snprintf(path, sizeof(path), "%s/%u", replays_path, (unsigned int)status.st_ino);
		load(path, &replayed);
		if (replayed.len == ABSENT || same(&replayed, found))
			return false;
		copy(&record->replayed, &replayed);
		record->misread_inode = status.st_ino;
		record->misread++;
	}
	copy(found, &record->replayed);
	return true;
}

#endif
