// SPDX-License-Identifier: GPL-2.0
/*
 * Prints the bytes of the live kmalloc objects that spiflash.ko has allocated.
 * Needs slub_debug=U on the kernel's command line.
 */

#include <err.h>
#include <glob.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TRACES "/sys/kernel/debug/slab/"

/* Below these, the simulator or a core allocates for itself, as it does under any driver. */
static const char *const others[] = {
	"[spiflash_sim]", "mtd_device_parse_register", "add_mtd_device", "nvmem_register", NULL
};

/* The objects that one call stack has allocated. */
struct trace {
	long objects;
	bool by_driver;
	bool by_other;
};

static bool names_any(const char *frame, const char *const *names)
{
	while (*names && !strstr(frame, *names))
		names++;
	return *names;
}

static long driver_objects(const struct trace *trace)
{
	return trace->by_driver && !trace->by_other ? trace->objects : 0;
}

static FILE *open_in(const char *folder, const char *cache, const char *name)
{
	char path[256];
	FILE *file;

	snprintf(path, sizeof(path), "%s%s/%s", folder, cache, name);
	file = fopen(path, "r");
	if (!file)
		err(1, "%s", path);
	return file;
}

static long count_objects(const char *cache)
{
	FILE *file = open_in(TRACES, cache, "alloc_traces");
	struct trace trace = { 0 };
	long objects = 0;
	char line[1024];

	while (fgets(line, sizeof(line), file)) {
		if (strstr(line, " age=")) {
			objects += driver_objects(&trace);
			trace = (struct trace){ .objects = atol(line) };
		}
		trace.by_driver |= strstr(line, "[spiflash]") != NULL;
		trace.by_other |= names_any(line, others);
	}
	fclose(file);
	return objects + driver_objects(&trace);
}

static long object_size(const char *cache)
{
	FILE *file = open_in("/sys/kernel/slab/", cache, "object_size");
	long size;

	if (fscanf(file, "%ld", &size) != 1)
		errx(1, "%s has no object size", cache);
	fclose(file);
	return size;
}

int main(void)
{
	long bytes = 0;
	glob_t folders;

	if (glob(TRACES "kmalloc-*", 0, NULL, &folders))
		errx(1, "no traces in " TRACES ": boot with slub_debug=U");
	for (size_t i = 0; i < folders.gl_pathc; i++) {
		const char *cache = folders.gl_pathv[i] + strlen(TRACES);

		bytes += count_objects(cache) * object_size(cache);
	}
	printf("%ld\n", bytes);
	return 0;
}
