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
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define EXIT_USAGE 2
#define FILES 12
/* The first few seldom change, so that garbage collection has old data to move. */
#define COLD_FILES 4
#define COLD_ODDS 8
#define MAX_FILE_LEN 65536
#define NAND_PAGE 2048
#define ABSENT (-1)

enum kind { CREATE, APPEND, OVERWRITE, TRUNCATE, RENAME, DELETE, KINDS, NONE = KINDS };

static const char *const kind_names[] = {
	"create", "append", "overwrite", "truncate", "rename", "delete", "nothing",
};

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
	/* A bit for each name that may be a hard link or be misread, and so is deleted first. */
	unsigned int stale_names;
	unsigned int done[KINDS], interrupted[KINDS + 1], excused, shortened, misread;
	/* A file that JFFS2 has read wrongly, until it is deleted, and what the flash held for it. */
	unsigned int misread_inode;
	struct content replayed;
} *record;

static int folder;
static const char *control_path, *shadows_path, *sizes_path, *replays_path;

static int draw(int limit)
{
	return nrand48(record->random) % limit;
}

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
	if (!record->stale_names)
		record->misread_inode = 0;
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
	record->shortened++;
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

static bool may_be_absent(int file)
{
	const struct change *change = &record->in_doubt;

	return record->synced[file].len == ABSENT || record->stale_names & 1 << file ||
	       (file == change->file && (change->kind == DELETE || change->kind == RENAME));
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
	unsigned int shadows = 0, misread = 0;

	for (int file = 0; file < FILES; file++) {
		load(name_of(file), &found[file]);
		misread |= is_misread(file, &found[file]) << file;
		accept_outdated_size(file, &found[file]);
		if (!same(&found[file], &record->synced[file]) && may_be_absent(file) &&
		    is_shadow(file))
			shadows |= 1 << file;
	}
	for (int file = 0; file < FILES; file++)
		if (!same(&found[file], &record->synced[file]) && !(shadows & 1 << file) &&
		    !is_explained(file, found))
			report(file, &found[file]);

	/* After another crash, what this mount shows settles nothing. */
	if (has_crashed())
		return;
	record->excused += __builtin_popcount(shadows & ~record->stale_names);
	record->stale_names |= shadows | misread;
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

static void forget(void)
{
	record->in_doubt.kind = NONE;
	record->stale_names = 0;
	for (int file = 0; file < FILES; file++)
		record->synced[file].len = ABSENT;
}

static void start(int seed, int max_len)
{
	if (max_len < 1 || max_len > MAX_FILE_LEN)
		errx(EXIT_USAGE, "a file has 1 to %d bytes", MAX_FILE_LEN);
	memset(record, 0, sizeof(*record));
	record->random[1] = seed;
	record->random[2] = seed >> 16;
	record->max_len = max_len;
	forget();
}

static void print_counts(void)
{
	for (int kind = 0; kind < KINDS; kind++)
		printf("%s %u %u\n", kind_names[kind], record->done[kind], record->interrupted[kind]);
	printf("recovery 0 %u\n", record->interrupted[NONE]);
}

static void find(const char *device_path, const char *text)
{
	int device = open(device_path, O_RDONLY);
	off_t size = lseek(device, 0, SEEK_END), len = 0;
	char *bytes = size > 0 ? calloc(1, size) : NULL;

	if (!bytes)
		err(EXIT_USAGE, "%s", device_path);
	/* UBIFS leaves a torn page in place if its nodes are whole, and UBI refuses to read it. */
	for (; len < size; len += NAND_PAGE)
		if (pread(device, bytes + len, NAND_PAGE, len) <= 0 && errno != EBADMSG)
			err(EXIT_FAILURE, "%s", device_path);
	for (char *at = bytes; (at = memmem(at, bytes + size - at, text, strlen(text))); at++)
		printf("%td\n", at - bytes);
	free(bytes);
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
	     "  forget                Take the folder for empty again, and keep the counts\n"
	     "  watch CONTROL_FILE    Heed the crashes of that simulated chip\n"
	     "  excuse LIST           Count, and delete again, what jffs2shadows says may return\n"
	     "  excused               Print that count\n"
	     "  shorten LIST          Count, and accept, the sizes that jffs2sizes says are outdated\n"
	     "  shortened             Print that count\n"
	     "  replay FOLDER         Count, and go by, the files that jffs2twins reads otherwise\n"
	     "  misread               Print that count\n"
	     "  run COUNT             Make and sync that many changes, or until a crash\n"
	     "  check                 Compare the files with the record\n"
	     "  counts                Print how often each change was synced, and interrupted\n"
	     "  find DEVICE TEXT      Print the offsets at which the device holds the text");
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
		} else if (!strcmp(*word, "forget")) {
			forget();
		} else if (!strcmp(*word, "watch") && word[1]) {
			control_path = *++word;
		} else if (!strcmp(*word, "excuse") && word[1]) {
			shadows_path = *++word;
		} else if (!strcmp(*word, "excused")) {
			printf("%u\n", record->excused);
		} else if (!strcmp(*word, "shorten") && word[1]) {
			sizes_path = *++word;
		} else if (!strcmp(*word, "shortened")) {
			printf("%u\n", record->shortened);
		} else if (!strcmp(*word, "replay") && word[1]) {
			replays_path = *++word;
		} else if (!strcmp(*word, "misread")) {
			printf("%u\n", record->misread);
		} else if (!strcmp(*word, "run") && word[1]) {
			run(atoi(*++word));
		} else if (!strcmp(*word, "check")) {
			check();
		} else if (!strcmp(*word, "counts")) {
			print_counts();
		} else if (!strcmp(*word, "find") && word[1] && word[2]) {
			find(word[1], word[2]);
			word += 2;
		} else {
			usage();
		}
	}
	return EXIT_SUCCESS;
}
