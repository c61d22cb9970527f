/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel interfaces that the abstractions use. */

#ifndef SPIFLASH_BINDINGS_H
#define SPIFLASH_BINDINGS_H

#include <linux/async.h>
#include <linux/delay.h>
#include <linux/device.h>
#include <linux/dma-mapping.h>
#include <linux/gpio/consumer.h>
#include <linux/hrtimer.h>
#include <linux/ktime.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/mtd/mtd.h>
#include <linux/mtd/nand.h>
#include <linux/mtd/partitions.h>
#include <linux/nvmem-consumer.h>
#include <linux/nvmem-provider.h>
#include <linux/of_address.h>
#include <linux/of_platform.h>
#include <linux/platform_device.h>
#include <linux/pm_runtime.h>
#include <linux/property.h>
#include <linux/ratelimit.h>
#include <linux/regulator/consumer.h>
#include <linux/sched/signal.h>
#include <linux/sched/task_stack.h>
#include <linux/spi/flash.h>
#include <linux/spi/spi-mem.h>
#include <linux/vmalloc.h>
#include <linux/workqueue.h>

/* The MTD core exports these, and declares them in a header of its own. */
extern struct mutex mtd_table_mutex;
struct mtd_info *__mtd_next_device(int i);

/* bindgen cannot evaluate these macros. */
enum {
	SPIFLASH_SPI_MODE_MASK = SPI_MODE_X_MASK,
	SPIFLASH_PAGE_SIZE = PAGE_SIZE,
};

#endif
