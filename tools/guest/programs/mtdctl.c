// SPDX-License-Identifier: GPL-2.0
/*
 * Makes MTD ioctls from the shell. Unlike mtd-utils it checks no argument, so
 * that a test sees what the kernel answers.
 */
#define _GNU_SOURCE
#define _FILE_OFFSET_BITS 64

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <mtd/mtd-user.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#define UNUSED __attribute__((unused))
#define EXIT_USAGE 2
/* Larger than any simulated chip. A longer request gets a buffer that ends early. */
#define MAX_BUFFER (320 << 20)

static int device;

static uint64_t number(const char *text)
{
	char *end;
	uint64_t value = strtoull(text, &end, 0);

	if (end == text || *end)
		errx(EXIT_USAGE, "'%s' is no number", text);
	return value;
}

/* The position of `text` among the names, or else a number. */
static uint64_t choice(const char *text, const char *const *names)
{
	for (int i = 0; names[i]; i++)
		if (!strcmp(text, names[i]))
			return i;
	return number(text);
}

static const char *const oob_modes[] = { "place", "auto", "raw", NULL };
static const char *const file_modes[] = { "normal", "factory", "user", "raw", NULL };

static size_t capped(uint64_t len)
{
	return len < MAX_BUFFER ? len : MAX_BUFFER;
}

/* Zeroed memory to go with a file, or NULL for the file "-". */
static void *buffer_for(const char *path, uint64_t len)
{
	void *buffer;

	if (!strcmp(path, "-"))
		return NULL;
	buffer = mmap(NULL, capped(len) + 1, PROT_READ | PROT_WRITE,
		      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (buffer == MAP_FAILED)
		err(EXIT_USAGE, "mmap");
	return buffer;
}

static void *load(const char *path, uint64_t len)
{
	void *buffer = buffer_for(path, len);
	FILE *file;

	if (!buffer)
		return NULL;
	file = fopen(path, "r");
	if (!file || (fread(buffer, 1, capped(len), file) < len && ferror(file)))
		err(EXIT_USAGE, "%s", path);
	fclose(file);
	return buffer;
}

/* Keeps errno, which is still to be reported. */
static void save(const char *path, const void *buffer, uint64_t len)
{
	int error = errno;
	FILE *file;

	if (!buffer)
		return;
	file = fopen(path, "w");
	if (!file || fwrite(buffer, 1, capped(len), file) < capped(len) || fclose(file))
		err(EXIT_USAGE, "%s", path);
	errno = error;
}

static long print_result(long result)
{
	if (result >= 0)
		printf("%ld\n", result);
	return result;
}

static long memread(unsigned long request, char **args)
{
	void *data = buffer_for(args[3], number(args[2]));
	void *oob = buffer_for(args[5], number(args[4]));
	struct mtd_read_req req = {
		.mode = choice(args[0], oob_modes),
		.start = number(args[1]),
		.len = number(args[2]),
		.usr_data = (uintptr_t)data,
		.ooblen = number(args[4]),
		.usr_oob = (uintptr_t)oob,
	};
	int result = ioctl(device, request, &req);

	if (result < 0 && errno != EUCLEAN && errno != EBADMSG)
		return result;
	save(args[3], data, req.len);
	save(args[5], oob, req.ooblen);
	printf("corrected=%u max=%u failed=%u\n", req.ecc_stats.corrected_bitflips,
	       req.ecc_stats.max_bitflips, req.ecc_stats.uncorrectable_errors);
	return result;
}

static long memwrite(unsigned long request, char **args)
{
	struct mtd_write_req req = {
		.mode = choice(args[0], oob_modes),
		.start = number(args[1]),
		.len = number(args[2]),
		.usr_data = (uintptr_t)load(args[3], number(args[2])),
		.ooblen = number(args[4]),
		.usr_oob = (uintptr_t)load(args[5], number(args[4])),
	};

	return ioctl(device, request, &req);
}

static long read_bytes(UNUSED unsigned long request, char **args)
{
	void *data = buffer_for(args[2], number(args[1]));
	ssize_t len = pread(device, data, capped(number(args[1])), number(args[0]));

	if (len >= 0)
		save(args[2], data, len);
	return len;
}

static long write_bytes(UNUSED unsigned long request, char **args)
{
	size_t len = capped(number(args[1]));
	ssize_t done = pwrite(device, load(args[2], len), len, number(args[0]));

	if (done >= 0 && (size_t)done < len)
		errx(EXIT_FAILURE, "short write of %zd bytes", done);
	return done;
}

static long oob(unsigned long request, char **args)
{
	int is_read = request == MEMREADOOB64;
	void *data = (is_read ? buffer_for : load)(args[2], number(args[1]));
	struct mtd_oob_buf64 req = {
		.start = number(args[0]),
		.length = number(args[1]),
		.usr_ptr = (uintptr_t)data,
	};
	int result = ioctl(device, request, &req);

	if (result >= 0 && is_read)
		save(args[2], data, req.length);
	return result;
}

static long erase(unsigned long request, char **args)
{
	struct erase_info_user64 range = { number(args[0]), number(args[1]) };

	return ioctl(device, request, &range);
}

static long lock(unsigned long request, char **args)
{
	struct erase_info_user range = { number(args[0]), number(args[1]) };
	int result = ioctl(device, request, &range);

	return request == MEMISLOCKED ? print_result(result) : result;
}

static long bad_block(unsigned long request, char **args)
{
	__kernel_loff_t offset = number(args[0]);
	int result = ioctl(device, request, &offset);

	return request == MEMGETBADBLOCK ? print_result(result) : result;
}

static long count(unsigned long request, UNUSED char **args)
{
	int value;

	return ioctl(device, request, &value) < 0 ? -1 : print_result(value);
}

static long region(unsigned long request, char **args)
{
	struct region_info_user info = { .regionindex = number(args[0]) };

	if (ioctl(device, request, &info) < 0)
		return -1;
	return printf("%u %u %u\n", info.offset, info.erasesize, info.numblocks);
}

static long ecc_stats(unsigned long request, UNUSED char **args)
{
	struct mtd_ecc_stats stats;

	if (ioctl(device, request, &stats) < 0)
		return -1;
	return printf("corrected=%u failed=%u bad=%u\n", stats.corrected, stats.failed,
		      stats.badblocks);
}

static long oob_layout(unsigned long request, UNUSED char **args)
{
	struct nand_ecclayout_user layout;

	if (ioctl(device, request, &layout) < 0)
		return -1;
	return printf("free=%u+%u ecc=%u+%u\n", layout.oobfree[0].offset, layout.oobavail,
		      layout.eccpos[0], layout.eccbytes);
}

static long file_mode(unsigned long request, char **args)
{
	return ioctl(device, request, (unsigned long)choice(args[0], file_modes));
}

static long otp_select(unsigned long request, char **args)
{
	int area = choice(args[0], file_modes);

	return ioctl(device, request, &area);
}

static long otp_range(unsigned long request, char **args)
{
	struct otp_info range = { .start = number(args[0]), .length = number(args[1]) };

	return ioctl(device, request, &range);
}

static const struct command {
	const char *name;
	/* Each after a space. */
	const char *arguments;
	long (*run)(unsigned long request, char **args);
	unsigned long request;
} commands[] = {
	{ "read", " place|auto|raw OFFSET LEN FILE OOB_LEN OOB_FILE", memread, MEMREAD },
	{ "write", " place|auto|raw OFFSET LEN FILE OOB_LEN OOB_FILE", memwrite, MEMWRITE },
	{ "pread", " OFFSET LEN FILE", read_bytes, 0 },
	{ "pwrite", " OFFSET LEN FILE", write_bytes, 0 },
	{ "read-oob", " OFFSET LEN FILE", oob, MEMREADOOB64 },
	{ "write-oob", " OFFSET LEN FILE", oob, MEMWRITEOOB64 },
	{ "erase", " OFFSET LEN", erase, MEMERASE64 },
	{ "lock", " OFFSET LEN", lock, MEMLOCK },
	{ "unlock", " OFFSET LEN", lock, MEMUNLOCK },
	{ "is-locked", " OFFSET LEN", lock, MEMISLOCKED },
	{ "is-bad", " OFFSET", bad_block, MEMGETBADBLOCK },
	{ "mark-bad", " OFFSET", bad_block, MEMSETBADBLOCK },
	{ "region-count", "", count, MEMGETREGIONCOUNT },
	{ "region", " INDEX", region, MEMGETREGIONINFO },
	{ "ecc-stats", "", ecc_stats, ECCGETSTATS },
	{ "oob-layout", "", oob_layout, ECCGETLAYOUT },
	{ "file-mode", " normal|factory|user|raw", file_mode, MTDFILEMODE },
	{ "otp-select", " normal|factory|user", otp_select, OTPSELECT },
	{ "otp-count", "", count, OTPGETREGIONCOUNT },
	{ "otp-lock", " OFFSET LEN", otp_range, OTPLOCK },
	{ "otp-erase", " OFFSET LEN", otp_range, OTPERASE },
	{ },
};

static _Noreturn void usage(void)
{
	fputs("usage: mtdctl DEVICE COMMAND...\n"
	      "Runs the commands on one open file, and stops at the first that fails.\n"
	      "A number may stand for a mode, and the file \"-\" for a null pointer.\n",
	      stderr);
	for (const struct command *command = commands; command->name; command++)
		fprintf(stderr, "  %s%s\n", command->name, command->arguments);
	exit(EXIT_USAGE);
}

static const struct command *find_command(const char *name)
{
	for (const struct command *command = commands; command->name; command++)
		if (!strcmp(name, command->name))
			return command;
	usage();
}

static int count_arguments(const struct command *command)
{
	int spaces = 0;

	for (const char *c = command->arguments; *c; c++)
		spaces += *c == ' ';
	return spaces;
}

static _Noreturn void fail(const char *what)
{
	int error = errno;

	fflush(stdout);
	errx(EXIT_FAILURE, "%s: %s (%s)", what, strerrorname_np(error), strerror(error));
}

int main(int argc, char **argv)
{
	if (argc < 3)
		usage();
	device = open(argv[1], O_RDWR);
	if (device < 0 && errno == EACCES)
		device = open(argv[1], O_RDONLY);
	if (device < 0)
		fail(argv[1]);

	for (int next = 2; next < argc;) {
		const struct command *command = find_command(argv[next++]);
		char **args = argv + next;

		next += count_arguments(command);
		if (next > argc)
			usage();
		if (command->run(command->request, args) < 0)
			fail(command->name);
	}
	return EXIT_SUCCESS;
}
