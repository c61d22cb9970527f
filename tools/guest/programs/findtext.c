// SPDX-License-Identifier: GPL-2.0
/* Prints the offsets at which an MTD or a UBI volume holds a text. */
#define _GNU_SOURCE
#define _FILE_OFFSET_BITS 64

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define NAND_PAGE 2048

static void find(const char *device_path, const char *text)
{
	int device = open(device_path, O_RDONLY);
	off_t size = lseek(device, 0, SEEK_END), len = 0;
	char *bytes = size > 0 ? calloc(1, size) : NULL;

	if (!bytes)
		err(EXIT_FAILURE, "%s", device_path);
	/* UBIFS leaves a torn page in place if its nodes are whole, and UBI refuses to read it. */
	for (; len < size; len += NAND_PAGE)
		if (pread(device, bytes + len, NAND_PAGE, len) <= 0 && errno != EBADMSG)
			err(EXIT_FAILURE, "%s", device_path);
	for (char *at = bytes; (at = memmem(at, bytes + size - at, text, strlen(text))); at++)
		printf("%td\n", at - bytes);
	free(bytes);
}

int main(int argc, char **argv)
{
	if (argc != 3)
		errx(EXIT_FAILURE, "usage: findtext DEVICE TEXT");
	find(argv[1], argv[2]);
	return EXIT_SUCCESS;
}
