// SPDX-License-Identifier: GPL-2.0
/* Times a tool, or a step of a job without the start-up of a program for it. */

#include <fcntl.h>
#include <libgen.h>
#include <mtd/ubi-user.h>
#include <spawn.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "stopwatch.h"

#define USAGE \
	"usage: jobbench COMMAND ARGUMENT\n" \
	"  run PROGRAM...      without its output\n" \
	"  bind DRIVER/DEVICE  the folder of a driver in sysfs, and the name of a device\n" \
	"  attach MTD_NUMBER   as ubi0\n" \
	"  mount FOLDER        ubi0_0, read-only\n" \
	"  append FILE         a log's lines, each with fsync\n" \
	"  write-files FOLDER\n" \
	"  read-files FOLDER   in the order of writing, and check them"

#define FILES 400
#define FILES_PER_FOLDER 50
#define MIN_FILE_LEN 64
#define MAX_FILE_LEN 2048
#define APPENDS 1000

extern char **environ;

static void run(char **words)
{
	posix_spawn_file_actions_t quiet;
	struct stopwatch watch;
	int status;
	pid_t pid;

	posix_spawn_file_actions_init(&quiet);
	posix_spawn_file_actions_addopen(&quiet, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
	watch = start_stopwatch();
	if (posix_spawnp(&pid, words[0], &quiet, NULL, words, environ) ||
	    waitpid(pid, &status, 0) < 0 || status)
		errx(1, "%s has failed", words[0]);
	stop_stopwatch(watch);
}

static void append(const char *path)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_APPEND, 0644);
	struct stopwatch watch = start_stopwatch();

	for (int line = 0; line < APPENDS; line++) {
		unsigned long long reading = scramble(line + 1);

		if (dprintf(fd, "%06d sensor %llu reads %llx\n", line, reading % 100, reading) < 0 ||
		    fsync(fd))
			err(1, "%s", path);
	}
	stop_stopwatch(watch);
}

static void attach(const char *mtd_number)
{
	struct ubi_attach_req request = { .ubi_num = 0, .mtd_num = parse_size(mtd_number) };
	int control = open("/dev/ubi_ctrl", O_RDONLY);
	struct stopwatch watch = start_stopwatch();

	if (control < 0 || ioctl(control, UBI_IOCATT, &request))
		err(1, "attach");
	stop_stopwatch(watch);
}

static void bind_device(char *path)
{
	const char *device = basename(path);
	int driver = open(dirname(path), O_RDONLY);
	int bind = openat(driver, "bind", O_WRONLY);
	struct stopwatch watch = start_stopwatch();

	if (write(bind, device, strlen(device)) < 0)
		err(1, "bind %s", device);
	stop_stopwatch(watch);
}

static void mount_volume(const char *folder)
{
	struct stopwatch watch = start_stopwatch();

	if (mount("ubi0_0", folder, "ubifs", MS_RDONLY, NULL))
		err(1, "mount");
	stop_stopwatch(watch);
}

static size_t file_len(int file)
{
	return MIN_FILE_LEN + scramble(file + 1) % (MAX_FILE_LEN - MIN_FILE_LEN + 1);
}

static int open_file(int file, int flags)
{
	char path[32];
	int fd;

	sprintf(path, "%d/%d", file / FILES_PER_FOLDER, file);
	fd = open(path, flags, 0644);
	if (fd < 0)
		err(1, "%s", path);
	return fd;
}

static void enter(const char *folder)
{
	if (chdir(folder))
		err(1, "%s", folder);
}

static void write_files(const char *folder)
{
	unsigned char *data = test_data(0, FILES * MAX_FILE_LEN);
	char name[16];

	enter(folder);
	for (int subfolder = 0; subfolder < FILES / FILES_PER_FOLDER; subfolder++) {
		sprintf(name, "%d", subfolder);
		if (mkdir(name, 0755))
			err(1, "%s", name);
	}
	for (int file = 0; file < FILES; file++) {
		int fd = open_file(file, O_WRONLY | O_CREAT | O_EXCL);
		ssize_t len = file_len(file);

		if (write(fd, data + file * MAX_FILE_LEN, len) != len || close(fd))
			err(1, "file %d", file);
	}
}

static void read_files(const char *folder)
{
	unsigned char *expected = test_data(0, FILES * MAX_FILE_LEN);
	unsigned char *found = allocate(FILES * MAX_FILE_LEN);
	struct stopwatch watch;

	enter(folder);
	watch = start_stopwatch();
	for (int file = 0; file < FILES; file++) {
		int fd = open_file(file, O_RDONLY);

		if (read(fd, found + file * MAX_FILE_LEN, MAX_FILE_LEN) != (ssize_t)file_len(file))
			errx(1, "file %d cannot be read, or has the wrong length", file);
		close(fd);
	}
	stop_stopwatch(watch);
	for (int file = 0; file < FILES; file++) {
		size_t start = file * MAX_FILE_LEN;

		if (memcmp(found + start, expected + start, file_len(file)))
			errx(1, "wrong data in file %d", file);
	}
}

int main(int argc, char **argv)
{
	const char *command = argc == 3 ? argv[1] : "";

	if (argc > 2 && !strcmp(argv[1], "run"))
		run(argv + 2);
	else if (!strcmp(command, "append"))
		append(argv[2]);
	else if (!strcmp(command, "bind"))
		bind_device(argv[2]);
	else if (!strcmp(command, "attach"))
		attach(argv[2]);
	else if (!strcmp(command, "mount"))
		mount_volume(argv[2]);
	else if (!strcmp(command, "write-files"))
		write_files(argv[2]);
	else if (!strcmp(command, "read-files"))
		read_files(argv[2]);
	else
		errx(2, USAGE);
	putchar('\n');
	return 0;
}
