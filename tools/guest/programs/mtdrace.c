// SPDX-License-Identifier: GPL-2.0
/*
 * Reads, writes, erases, locks and uses OTP on one MTD from many threads at
 * once, and checks every byte. Erase block 0 is only read, and must not be
 * blank. Blocks 1 and 2, the last block and an erasable OTP region are spoilt.
 */
#define _GNU_SOURCE
#define _FILE_OFFSET_BITS 64

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <mtd/mtd-user.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define EXIT_USAGE 2
#define ERASED 0xff
/* How much of a block is rewritten: whole pages on every chip. */
#define MAX_REWRITE 4096
#define MAX_SNAPSHOT 256
#define OTP_REGION 512
#define MAX_PAUSE_US 4000
#define MAX_WORKERS 9

struct worker {
	const char *name;
	/* One round. Returns false and sets errno if a request fails. */
	bool (*step)(struct worker *worker);
	int file;
	off_t offset;
	uint8_t snapshot[MAX_SNAPSHOT];
	size_t snapshot_len;
	unsigned int seed, faults;
	atomic_uint rounds;
	pthread_t thread;
};

static const char *path;
static struct mtd_info_user mtd;
static size_t rewrite_len;
static unsigned int wanted_rounds, lock_size;
static bool expects_faults, expects_removal;
static atomic_bool stopping;
static struct worker workers[MAX_WORKERS];
static int worker_count;

static uint8_t pattern(off_t offset)
{
	/* A prime, so that no two pages are alike, and below ERASED. */
	return offset % 251;
}

static bool read_all(struct worker *worker, uint8_t *data, size_t len, off_t offset)
{
	ssize_t done = pread(worker->file, data, len, offset);

	if (done >= 0 && (size_t)done != len)
		errx(EXIT_FAILURE, "%s: a read of %zd bytes, not %zu", worker->name, done, len);
	return done >= 0;
}

enum content { BLANK = 1, WRITTEN = 2 };

/* Each byte must be one of the `allowed` contents. */
static bool verify(struct worker *worker, size_t len, enum content allowed)
{
	uint8_t found[MAX_REWRITE];

	if (!read_all(worker, found, len, worker->offset))
		return false;
	for (size_t i = 0; i < len; i++) {
		off_t offset = worker->offset + i;

		if (!(allowed & BLANK && found[i] == ERASED) &&
		    !(allowed & WRITTEN && found[i] == pattern(offset)))
			errx(EXIT_FAILURE, "%s: wrong byte %#x at %#jx", worker->name, found[i],
			     (intmax_t)offset);
	}
	return true;
}

static bool fill_erased(struct worker *worker, size_t len)
{
	uint8_t data[MAX_REWRITE];

	for (size_t i = 0; i < len; i++)
		data[i] = pattern(worker->offset + i);
	return verify(worker, len, BLANK) && pwrite(worker->file, data, len, worker->offset) >= 0 &&
	       verify(worker, len, WRITTEN);
}

static bool rewrite(struct worker *worker)
{
	struct erase_info_user block = { worker->offset, mtd.erasesize };

	return ioctl(worker->file, MEMERASE, &block) == 0 && fill_erased(worker, rewrite_len);
}

static bool rewrite_unless_locked(struct worker *worker)
{
	return rewrite(worker) || errno == EROFS;
}

static bool erase_otp(int file, off_t offset)
{
	struct otp_info region = { .start = offset, .length = OTP_REGION };

	return ioctl(file, OTPERASE, &region) == 0;
}

static bool rewrite_otp(struct worker *worker)
{
	return erase_otp(worker->file, worker->offset) && fill_erased(worker, OTP_REGION);
}

/* A block that is being rewritten must never show a state in between. */
static bool watch_rewrites(struct worker *worker)
{
	return verify(worker, rewrite_len, BLANK | WRITTEN);
}

static bool reread(struct worker *worker)
{
	size_t start = rand_r(&worker->seed) % worker->snapshot_len;
	size_t len = worker->snapshot_len - start;
	uint8_t found[MAX_SNAPSHOT];

	if (!read_all(worker, found, len, start))
		return false;
	if (memcmp(found, worker->snapshot + start, len))
		errx(EXIT_FAILURE, "%s: the bytes from %#zx on have changed", worker->name, start);
	return true;
}

static bool toggle_lock(struct worker *worker)
{
	struct erase_info_user top = { mtd.size - lock_size, lock_size };
	bool lock = worker->rounds % 2;
	int locked;

	if (ioctl(worker->file, lock ? MEMLOCK : MEMUNLOCK, &top) < 0)
		return false;
	locked = ioctl(worker->file, MEMISLOCKED, &top);
	if (locked == !lock)
		errx(EXIT_FAILURE, "%s: the lock did not change", worker->name);
	return locked >= 0;
}

static void *work(void *argument)
{
	struct worker *worker = argument;

	while (!stopping) {
		if (worker->step(worker))
			worker->rounds++;
		else if (expects_removal && errno == ENODEV)
			break;
		else if (expects_faults && (errno == ENXIO || errno == ETIMEDOUT || errno == ECOMM))
			worker->faults++;
		else
			err(EXIT_FAILURE, "%s", worker->name);
		usleep(rand_r(&worker->seed) % MAX_PAUSE_US);
	}
	return NULL;
}

/* Returns -1 if the chip has no such area. */
static int open_area(int area)
{
	int file = open(path, O_RDWR);

	if (file < 0)
		err(EXIT_FAILURE, "%s", path);
	if (ioctl(file, OTPSELECT, &area) == 0)
		return file;
	if (errno != EOPNOTSUPP)
		err(EXIT_FAILURE, "OTPSELECT");
	close(file);
	return -1;
}

static struct worker *add(const char *name, bool (*step)(struct worker *), int file, off_t offset)
{
	struct worker *worker = &workers[worker_count++];

	*worker = (struct worker){
		.name = name, .step = step, .file = file, .offset = offset, .seed = worker_count,
	};
	return worker;
}

static void add_reader(const char *name, int area)
{
	int file = open_area(area);
	struct worker *worker;
	ssize_t len;

	if (file < 0)
		return;
	worker = add(name, reread, file, 0);
	len = pread(file, worker->snapshot, MAX_SNAPSHOT, 0);
	if (len <= 0)
		err(EXIT_FAILURE, "%s", name);
	if (area == MTD_OTP_OFF && worker->snapshot[0] == ERASED)
		errx(EXIT_USAGE, "block 0 is blank");
	worker->snapshot_len = len;
}

static void add_workers(void)
{
	int array = open_area(MTD_OTP_OFF), otp = open_area(MTD_OTP_USER);

	if (ioctl(array, MEMGETINFO, &mtd) < 0)
		err(EXIT_FAILURE, "MEMGETINFO");
	rewrite_len = mtd.erasesize < MAX_REWRITE ? mtd.erasesize : MAX_REWRITE;

	add_reader("reader", MTD_OTP_OFF);
	add_reader("user OTP reader", MTD_OTP_USER);
	add_reader("factory OTP reader", MTD_OTP_FACTORY);
	if (!rewrite(add("first writer", rewrite, array, mtd.erasesize)))
		err(EXIT_FAILURE, "the first write");
	add("second writer", rewrite, array, 2 * mtd.erasesize);
	/* A fault may leave a write half done. */
	if (!expects_faults)
		add("watcher", watch_rewrites, array, mtd.erasesize);
	if (otp >= 0 && erase_otp(otp, OTP_REGION))
		add("OTP writer", rewrite_otp, otp, OTP_REGION);
	if (lock_size) {
		add("locker", toggle_lock, array, 0);
		add("writer under the lock", rewrite_unless_locked, array, mtd.size - mtd.erasesize);
	}
}

static void wait_for_rounds(unsigned int rounds)
{
	for (int i = 0; i < worker_count; i++)
		while (workers[i].rounds < rounds)
			usleep(MAX_PAUSE_US);
}

static void stop(int signal_number __attribute__((unused)))
{
	stopping = true;
}

static _Noreturn void usage(void)
{
	errx(EXIT_USAGE,
	     "usage: mtdrace [-f] [-l BYTES] [-n ROUNDS | -r] DEVICE\n"
	     "Prints \"running\" once every thread has had a round, and runs until SIGTERM.\n"
	     "  -f  Carry on after errors of a chip or bus that does not answer\n"
	     "  -l  Also lock and unlock this many bytes at the end\n"
	     "  -n  Run until every thread has had this many rounds\n"
	     "  -r  Run until every thread has got ENODEV");
}

int main(int argc, char **argv)
{
	for (int option; (option = getopt(argc, argv, "fl:n:r")) != -1;) {
		if (option == 'f')
			expects_faults = true;
		else if (option == 'l')
			lock_size = atoi(optarg);
		else if (option == 'n')
			wanted_rounds = atoi(optarg);
		else if (option == 'r')
			expects_removal = true;
		else
			usage();
	}
	if (optind != argc - 1)
		usage();
	path = argv[optind];

	add_workers();
	signal(SIGTERM, stop);
	for (int i = 0; i < worker_count; i++)
		if (pthread_create(&workers[i].thread, NULL, work, &workers[i]))
			errx(EXIT_FAILURE, "cannot start a thread");
	wait_for_rounds(1);
	puts("running");
	fflush(stdout);
	if (wanted_rounds) {
		wait_for_rounds(wanted_rounds);
		stopping = true;
	}
	for (int i = 0; i < worker_count; i++) {
		pthread_join(workers[i].thread, NULL);
		warnx("%s: %u rounds, %u faults", workers[i].name, workers[i].rounds,
		      workers[i].faults);
	}
	return EXIT_SUCCESS;
}
