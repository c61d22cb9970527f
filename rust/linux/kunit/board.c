// SPDX-License-Identifier: GPL-2.0
/*
 * Stands in for board code, such as that of Intel's BIOS flash. It replaces an SPI device with one
 * that has no firmware node, but a name and flash_platform_data.
 */

#include <linux/module.h>
#include <linux/mtd/mtd.h>
#include <linux/mtd/partitions.h>
#include <linux/sizes.h>
#include <linux/spi/flash.h>
#include <linux/spi/spi.h>

static char *replaces = "";
module_param(replaces, charp, 0);
MODULE_PARM_DESC(replaces, "The SPI device whose chip select to take");

static char *modalias = "spi-nor";
module_param(modalias, charp, 0);
MODULE_PARM_DESC(modalias, "The name by which drivers match the new device");

static unsigned int partitions = 2;
module_param(partitions, uint, 0);
MODULE_PARM_DESC(partitions, "How many partitions it has, up to 2");

static struct mtd_partition parts[] = {
	{ .name = "bios", .size = SZ_64K, .mask_flags = MTD_WRITEABLE },
	{ .name = "rest", .offset = MTDPART_OFS_APPEND },
};
static struct flash_platform_data data = { .name = "board-flash", .parts = parts };
static struct spi_device *spi;

static int __init board_init(void)
{
	struct device *old = bus_find_device_by_name(&spi_bus_type, NULL, replaces);
	struct spi_board_info info = { .max_speed_hz = 25000000, .platform_data = &data };

	if (!old)
		return -ENODEV;
	data.nr_parts = min_t(unsigned int, partitions, ARRAY_SIZE(parts));
	strscpy(info.modalias, modalias);
	info.chip_select = spi_get_chipselect(to_spi_device(old), 0);
	spi_unregister_device(to_spi_device(old));
	spi = spi_new_device(to_spi_device(old)->controller, &info);
	put_device(old);
	return spi ? 0 : -ENODEV;
}
module_init(board_init);

static void __exit board_exit(void)
{
	spi_unregister_device(spi);
}
module_exit(board_exit);

MODULE_DESCRIPTION("Board code for the tests of spiflash");
MODULE_LICENSE("GPL");
