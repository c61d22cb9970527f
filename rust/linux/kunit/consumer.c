// SPDX-License-Identifier: GPL-2.0
/*
 * Stands in for a driver, such as a network card's, that keeps an NVMEM device of a flash.
 * It is a module of its own, so that a test can unload spiflash while it holds that device.
 */

#include <linux/device.h>
#include <linux/module.h>
#include <linux/nvmem-consumer.h>

static char *name = "";
module_param(name, charp, 0);
MODULE_PARM_DESC(name, "The NVMEM device to keep");

static struct nvmem_device *nvmem;

static int get_first_byte(char *text, const struct kernel_param *param)
{
	u8 byte;
	int ret = nvmem_device_read(nvmem, 0, sizeof(byte), &byte);

	return ret < 0 ? ret : sysfs_emit(text, "%02x\n", byte);
}

module_param_call(first_byte, NULL, get_first_byte, NULL, 0400);
MODULE_PARM_DESC(first_byte, "Reads the device");

static int __init consumer_init(void)
{
	struct nvmem_device *found = nvmem_device_find(name, device_match_name);

	if (IS_ERR(found))
		return PTR_ERR(found);
	nvmem = found;
	return 0;
}
module_init(consumer_init);

static void __exit consumer_exit(void)
{
	struct nvmem_device *kept = nvmem;

	/* The parameter can be read until the module is freed. */
	kernel_param_lock(THIS_MODULE);
	nvmem = NULL;
	kernel_param_unlock(THIS_MODULE);
	nvmem_device_put(kept);
}
module_exit(consumer_exit);

MODULE_DESCRIPTION("An NVMEM consumer for the tests of spiflash");
MODULE_LICENSE("GPL");
