// SPDX-License-Identifier: GPL-2.0
/*
 * Changes the files of a folder in a seeded order, and later checks them.
 *
 * A record, which is kept off the flash, has what each file held when it was last synced.
 * Only one change is under way at a time. It counts as synced if its fsync returned before
 * the simulator recorded a crash, so at most that one change is in doubt afterwards.
 */
#define _GNU_SOURCE
#define _FILE_OFFSET_BITS 64

#include <err.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "churnrecord.h"

#define EXIT_USAGE 2
/* The first few seldom change, so that garbage collection has old data to move. */
#define COLD_FILES 4
#define COLD_ODDS 8

static const char *const kind_names[] = {
	"create", "append", "overwrite", "truncate", "rename", "delete", "nothing",
};

static const char *control_path;

static int draw(int limit)
{
	return nrand48(record->random) % limit;
}

static bool has_crashed(void)
{
	static char reply[4096];
	const char *line;
	ssize_t len;
	int control;

	if (!control_path)
		return false;
	control = open(control_path, O_RDWR);
	if (control < 0 || write(control, "stats", 5) < 0 ||
	    (len = read(control, reply, sizeof(reply) - 1)) < 0)
		err(EXIT_USAGE, "%s", control_path);
	close(control);
	reply[len] = '\0';
	line = strstr(reply, "\ncrashed ");
	if (!line)
		errx(EXIT_USAGE, "%s does not tell of crashes", control_path);
	return atoi(line + strlen("\ncrashed "));
}

static int draw_file(void)
{
	return draw(COLD_ODDS) ? COLD_FILES + draw(FILES - COLD_FILES) : draw(FILES);
}

/* Plans to write bytes that do not compress, from `start` to `limit` at most. */
static void plan_write(struct change *change, int start, int limit)
{
	uint64_t noise = nrand48(record->random) | 1;

	change->start = start;
	change->end = start + 1 + draw(limit - start);
	for (int at = start; at < change->end; at++) {
		noise = noise * 6364136223846793005ULL + 1;
		change->result.bytes[at] = noise >> 56;
	}
	if (change->result.len < change->end)
		change->result.len = change->end;
}

static void plan(struct change *change)
{
	struct content *result = &change->result;
	int len;

	change->file = record->stale_names ? ffs(record->stale_names) - 1 : draw_file();
	copy(result, &record->synced[change->file]);
	len = result->len;
	change->kind = len == ABSENT ? CREATE : APPEND + draw(KINDS - APPEND);
	if (record->stale_names)
		change->kind = DELETE;
	if (change->kind == APPEND && len == record->max_len)
		change->kind = TRUNCATE;
	if (change->kind == OVERWRITE && len == 0)
		change->kind = APPEND;

	switch (change->kind) {
	case CREATE:
		plan_write(change, 0, record->max_len);
		break;
	case APPEND:
		plan_write(change, len, record->max_len);
		break;
	case OVERWRITE:
		plan_write(change, draw(len), len);
		break;
	case TRUNCATE:
		result->len = draw(record->max_len);
		if (result->len > len)
			memset(result->bytes + len, 0, result->len - len);
		break;
	case RENAME:
		do
			change->target = draw_file();
		while (change->target == change->file);
		break;
	default:
		result->len = ABSENT;
	}
}

static bool write_all(int file, const uint8_t *bytes, int start, int end)
{
	for (ssize_t done; start < end; start += done)
		if ((done = pwrite(file, bytes + start, end - start, start)) <= 0)
			return false;
	return true;
}

static bool carry_out(const struct change *change)
{
	const char *name = name_of(change->file);
	bool creates = change->kind == CREATE, changed;
	int file;

	if (change->kind == RENAME)
		return !renameat(folder, name, folder, name_of(change->target)) && !fsync(folder);
	if (change->kind == DELETE)
		return !unlinkat(folder, name, 0) && !fsync(folder);
	file = openat(folder, name, O_WRONLY | (creates ? O_CREAT | O_EXCL : 0), 0644);
	if (file < 0)
		return false;
	if (change->kind == TRUNCATE)
		changed = !ftruncate(file, change->result.len);
	else
		changed = write_all(file, change->result.bytes, change->start, change->end);
	return changed && !fsync(file) && !close(file) && (!creates || !fsync(folder));
}

static void note_synced(struct change *change)
{
	record->synced[change->file].len = ABSENT;
	copy(&record->synced[change->kind == RENAME ? change->target : change->file],
	     &change->result);
	record->stale_names &= ~(1 << change->file);
	record->done[change->kind]++;
	change->kind = NONE;
}

static void run(int count)
{
	struct change *change = &record->in_doubt;

	if (has_crashed()) {
		record->interrupted[NONE]++;
		return;
	}
	if (change->kind != NONE)
		errx(EXIT_USAGE, "a change is in doubt: check the files first");
	while (count--) {
		plan(change);
		if (!carry_out(change))
			err(EXIT_FAILURE, "cannot %s %s", kind_names[change->kind],
			    name_of(change->file));
		if (has_crashed()) {
			record->interrupted[change->kind]++;
			return;
		}
		note_synced(change);
	}
}

/* Any part of a write may have arrived. UBIFS stores the size first, which leaves holes. */
static bool is_partly_written(const struct content *found, const struct content *before,
			      const struct change *change)
{
	if (found->len < before->len || found->len > change->result.len)
		return false;
	for (int at = 0; at < found->len; at++)
		if (found->bytes[at] != change->result.bytes[at] &&
		    found->bytes[at] != (at < before->len ? before->bytes[at] : 0))
			return false;
	return true;
}

/* Whether the change in doubt explains why `file` is not as it was synced. */
static bool is_explained(int file, const struct content *found)
{
	const struct change *change = &record->in_doubt;

	if (change->kind == RENAME)
		return (file == change->target || (file == change->file && found[file].len == ABSENT)) &&
		       same(&found[change->target], &change->result);
	if (change->kind == NONE || file != change->file)
		return false;
	if (change->kind == TRUNCATE || change->kind == DELETE)
		return same(&found[file], &change->result);
	return is_partly_written(&found[file], &record->synced[file], change);
}

static _Noreturn void report(int file, const struct content *found)
{
	const struct content *synced = &record->synced[file];
	int at = 0;

	warnx("in doubt: %s, of %s", kind_names[record->in_doubt.kind],
	      name_of(record->in_doubt.file));
	if (found->len == ABSENT)
		errx(EXIT_FAILURE, "%s is lost", name_of(file));
	if (synced->len == ABSENT)
		errx(EXIT_FAILURE, "%s has returned", name_of(file));
	while (at < found->len && at < synced->len && found->bytes[at] == synced->bytes[at])
		at++;
	errx(EXIT_FAILURE, "%s differs from byte %d on: it has %d bytes, and had %d", name_of(file),
	     at, found->len, synced->len);
}

static void check(void)
{
	static struct content found[FILES];
	struct change *change = &record->in_doubt;

	for (int file = 0; file < FILES; file++)
		load(name_of(file), &found[file]);
	for (int file = 0; file < FILES; file++)
		if (!same(&found[file], &record->synced[file]) && !is_explained(file, found))
			report(file, &found[file]);

	/* After another crash, what this mount shows settles nothing. */
	if (has_crashed())
		return;
	/* JFFS2 renames in two steps. A crash between them leaves both names. */
	if (change->kind == RENAME && found[change->file].len != ABSENT &&
	    same(&found[change->target], &change->result))
		record->stale_names |= 1 << change->file;
	for (int file = 0; file < FILES; file++) {
		copy(&record->synced[file], &found[file]);
		if (found[file].len == ABSENT)
			record->stale_names &= ~(1 << file);
	}
	change->kind = NONE;
}

static void start(int seed, int max_len)
{
	if (max_len < 1 || max_len > MAX_FILE_LEN)
		errx(EXIT_USAGE, "a file has 1 to %d bytes", MAX_FILE_LEN);
	memset(record, 0, sizeof(*record));
	record->random[1] = seed;
	record->random[2] = seed >> 16;
	record->max_len = max_len;
	record->in_doubt.kind = NONE;
	for (int file = 0; file < FILES; file++)
		record->synced[file].len = ABSENT;
}

static void print_counts(void)
{
	for (int kind = 0; kind < KINDS; kind++)
		printf("%s %u %u\n", kind_names[kind], record->done[kind], record->interrupted[kind]);
	printf("recovery 0 %u\n", record->interrupted[NONE]);
}

static void open_record(const char *path)
{
	int file = open(path, O_RDWR | O_CREAT, 0644);

	if (file < 0 || ftruncate(file, sizeof(*record)))
		err(EXIT_USAGE, "%s", path);
	record = mmap(NULL, sizeof(*record), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
	if (record == MAP_FAILED)
		err(EXIT_USAGE, "%s", path);
}

static _Noreturn void usage(void)
{
	errx(EXIT_USAGE,
	     "usage: churn RECORD FOLDER COMMAND...\n"
	     "  start SEED MAX_BYTES  Begin a record of an empty folder\n"
	     "  watch CONTROL_FILE    Heed the crashes of that simulated chip\n"
	     "  run COUNT             Make and sync that many changes, or until a crash\n"
	     "  check                 Compare the files with the record\n"
	     "  counts                Print how often each change was synced, and interrupted");
}

int main(int argc, char **argv)
{
	if (argc < 4)
		usage();
	open_record(argv[1]);
	folder = open(argv[2], O_RDONLY | O_DIRECTORY);
	if (folder < 0)
		err(EXIT_FAILURE, "%s", argv[2]);
	for (char **word = argv + 3; *word; word++) {
		if (!strcmp(*word, "start") && word[1] && word[2]) {
			start(atoi(word[1]), atoi(word[2]));
			word += 2;
		} else if (!record->max_len) {
			errx(EXIT_USAGE, "%s has not been started", argv[1]);
		} else if (!strcmp(*word, "watch") && word[1]) {
			control_path = *++word;
		} else if (!strcmp(*word, "run") && word[1]) {
			run(atoi(*++word));
		} else if (!strcmp(*word, "check")) {
			check();
		} else if (!strcmp(*word, "counts")) {
			print_counts();
		} else {
			usage();
		}
	}
	return EXIT_SUCCESS;
}
