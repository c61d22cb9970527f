/* SPDX-License-Identifier: GPL-2.0 */
/* What the benchmark programs share. They print their figures as name=value words. */

#ifndef STOPWATCH_H
#define STOPWATCH_H

#include <err.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define NS_PER_SECOND 1000000000LL

struct stopwatch {
	long long started_ns;
	long long idle_ns;
};

static inline long long now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

/* Unlike a task's own CPU time, this takes account of interrupts and kernel threads. */
static inline long long cpu_idle_ns(void)
{
	FILE *timers = fopen("/proc/timer_list", "r");
	long long idle_ns;
	char line[256];

	while (timers && fgets(line, sizeof(line), timers)) {
		if (sscanf(line, " .idle_sleeptime : %lld", &idle_ns) == 1) {
			fclose(timers);
			return idle_ns;
		}
	}
	errx(1, "no idle time in /proc/timer_list");
}

static inline struct stopwatch start_stopwatch(void)
{
	struct stopwatch watch = { .idle_ns = cpu_idle_ns() };

	watch.started_ns = now_ns();
	return watch;
}

static inline void stop_stopwatch(struct stopwatch watch)
{
	long long elapsed_ns = now_ns() - watch.started_ns;
	long long idle_ns = cpu_idle_ns() - watch.idle_ns;

	printf("ns=%lld busy_ns=%lld ", elapsed_ns, elapsed_ns - idle_ns);
}

static inline size_t parse_size(const char *text)
{
	char *end;
	size_t value = strtoul(text, &end, 0);

	if (end == text || *end)
		errx(2, "'%s' is not a number", text);
	return value;
}

/* Zeroed and already faulted in, so that using it costs no time. */
static inline void *allocate(size_t len)
{
	void *memory = malloc(len);

	if (!memory)
		err(1, "malloc");
	explicit_bzero(memory, len);
	return memory;
}

/* The finalizer of SplitMix64. */
static inline uint64_t scramble(uint64_t value)
{
	value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
	value = (value ^ value >> 27) * 0x94d049bb133111eb;
	return value ^ value >> 31;
}

/* Incompressible bytes that depend on their position, which starts at a multiple of 8. */
static inline unsigned char *test_data(size_t position, size_t len)
{
	size_t count = len / sizeof(uint64_t) + 1;
	uint64_t *words = allocate(count * sizeof(*words));

	for (size_t i = 0; i < count; i++)
		words[i] = scramble(position / sizeof(*words) + i + 1);
	return (unsigned char *)words;
}

#endif
