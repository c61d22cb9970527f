// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps replacing a few files, each synced, and later checks that none is lost.
 * Version N goes to file N % FILES, and its length and bytes follow from N.
 */
#define _GNU_SOURCE

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define EXIT_USAGE 2
#define FILES 8
#define DRAFT "draft"

static size_t max_len;
static uint8_t *content, *found;

/* Fills `content` with bytes that do not compress, and returns their number. */
static size_t compose(unsigned int version)
{
	unsigned short state[3] = { version, version >> 16, version };
	size_t len = max_len - nrand48(state) % (max_len / 2);

	for (size_t i = 0; i < len; i += sizeof(uint32_t)) {
		uint32_t word = jrand48(state);

		memcpy(content + i, &word, sizeof(word));
	}
	return len;
}

static const char *name_of(unsigned int version)
{
	static char name[sizeof("file0")];

	snprintf(name, sizeof(name), "file%u", version % FILES);
	return name;
}

static bool sync_and_close(int file)
{
	return file >= 0 && fsync(file) == 0 && close(file) == 0;
}

static int open_draft(void)
{
	/* JFFS2 renames in two steps, so an old draft may be a second name of a synced file. */
	if (unlink(DRAFT) < 0 && errno != ENOENT)
		return -1;
	return open(DRAFT, O_WRONLY | O_CREAT, 0644);
}

static bool store(unsigned int version)
{
	ssize_t len = compose(version);
	int file = open_draft();

	return file >= 0 && write(file, content, len) == len && sync_and_close(file) &&
	       rename(DRAFT, name_of(version)) == 0 && sync_and_close(open(".", O_RDONLY));
}

static bool holds(unsigned int version)
{
	ssize_t len = compose(version), found_len;
	int file = open(name_of(version), O_RDONLY);

	if (file < 0 || (found_len = read(file, found, max_len + 1)) < 0)
		err(EXIT_FAILURE, "%s", name_of(version));
	close(file);
	return found_len == len && !memcmp(found, content, len);
}

/*
 * JFFS2's fsync succeeds even if its write buffer could not be flushed. A
 * system that lost power along with the chip would never have seen that answer.
 */
static bool chip_answers(int mtd)
{
	uint8_t byte;

	return pread(mtd, &byte, sizeof(byte), 0) == sizeof(byte);
}

static int write_versions(unsigned int version, unsigned int count, const char *mtd_path)
{
	int mtd = open(mtd_path, O_RDONLY);

	if (mtd < 0)
		err(EXIT_FAILURE, "%s", mtd_path);
	for (; count > 0 && store(version) && chip_answers(mtd); count--)
		version++;
	if (count)
		warn("version %u", version);
	printf("%u\n", version);
	return count ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int check_versions(unsigned int next)
{
	if (next < FILES)
		errx(EXIT_USAGE, "not every file has been written yet");
	/* The write of `next` may have been cut short after it took effect. */
	for (unsigned int version = next - FILES; version < next; version++)
		if (!holds(version) && !(version + FILES == next && holds(next)))
			errx(EXIT_FAILURE, "%s is not version %u", name_of(version), version);
	return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	bool writes = argc == 7 && !strcmp(argv[1], "write");
	bool checks = argc == 5 && !strcmp(argv[1], "check");

	if ((!writes && !checks) || (max_len = atoi(argv[3])) < 2)
		errx(EXIT_USAGE,
		     "usage: syncfiles write FOLDER MAX_BYTES NEXT COUNT MTD\n"
		     "       syncfiles check FOLDER MAX_BYTES NEXT\n"
		     "NEXT is the first version that is not synced: 0, and then what write prints.");
	content = malloc(max_len + sizeof(uint32_t));
	found = malloc(max_len + 1);
	if (!content || !found || chdir(argv[2]))
		err(EXIT_FAILURE, "%s", argv[2]);
	if (checks)
		return check_versions(atoi(argv[4]));
	return write_versions(atoi(argv[4]), atoi(argv[5]), argv[6]);
}
