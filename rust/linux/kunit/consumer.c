// SPDX-License-Identifier: GPL-2.0
/*
 * Stands in for a driver, such as a network card's, that keeps an NVMEM device of a flash.
 * It is a module of its own, so that a test can unload spiflash while it holds that device.
 */

#include <linux/device.h>
#include <linux/module.h>
#include <linux/nvmem-consumer.h>
#include <linux/platform_device.h>
#include <linux/spi/spi.h>

static char *name = "";
module_param(name, charp, 0);
MODULE_PARM_DESC(name, "The NVMEM device to keep");

static char *beside = "";
module_param(beside, charp, 0);
MODULE_PARM_DESC(beside, "Read in the PM callbacks, which run next to this SPI device's");

static struct nvmem_device *nvmem;
static struct platform_device *reader;

static int get_first_byte(char *text, const struct kernel_param *param)
{
	u8 byte;
	int ret = nvmem_device_read(nvmem, 0, sizeof(byte), &byte);

	return ret < 0 ? ret : sysfs_emit(text, "%02x\n", byte);
}

module_param_call(first_byte, NULL, get_first_byte, NULL, 0400);
MODULE_PARM_DESC(first_byte, "Reads the device");

static int log_first_byte(struct device *dev, const char *callback)
{
	u8 byte = 0;
	int ret = nvmem_device_read(nvmem, 0, sizeof(byte), &byte);

	dev_info(dev, "%s: read %d byte, %02x\n", callback, ret, byte);
	return 0;
}

static int reader_suspend(struct device *dev)
{
	return log_first_byte(dev, "suspend");
}

static int reader_resume(struct device *dev)
{
	return log_first_byte(dev, "resume");
}

static void reader_shutdown(struct platform_device *pdev)
{
	log_first_byte(&pdev->dev, "shutdown");
}

static const struct dev_pm_ops reader_pm = { .suspend = reader_suspend, .resume = reader_resume };

static struct platform_driver reader_driver = {
	.driver = { .name = KBUILD_MODNAME, .pm = &reader_pm },
	.shutdown = reader_shutdown,
};

/* Later SPI devices are suspended and shut down before the reader, and resumed after it. */
static int add_reader(void)
{
	struct device *spi = bus_find_device_by_name(&spi_bus_type, NULL, beside);
	int ret = spi ? platform_driver_register(&reader_driver) : -ENODEV;

	if (!ret) {
		reader = platform_device_register_simple(KBUILD_MODNAME, -1, NULL, 0);
		ret = PTR_ERR_OR_ZERO(reader);
		if (ret)
			platform_driver_unregister(&reader_driver);
		else
			WARN_ON(device_move(&reader->dev, spi, DPM_ORDER_DEV_AFTER_PARENT));
	}
	put_device(spi);
	return ret;
}

static int __init consumer_init(void)
{
	struct nvmem_device *found = nvmem_device_find(name, device_match_name);
	int ret;

	if (IS_ERR(found))
		return PTR_ERR(found);
	nvmem = found;
	ret = *beside ? add_reader() : 0;
	if (ret)
		nvmem_device_put(found);
	return ret;
}
module_init(consumer_init);

static void __exit consumer_exit(void)
{
	struct nvmem_device *kept = nvmem;

	if (reader) {
		platform_device_unregister(reader);
		platform_driver_unregister(&reader_driver);
	}
	/* The parameter can be read until the module is freed. */
	kernel_param_lock(THIS_MODULE);
	nvmem = NULL;
	kernel_param_unlock(THIS_MODULE);
	nvmem_device_put(kept);
}
module_exit(consumer_exit);

MODULE_DESCRIPTION("An NVMEM consumer for the tests of spiflash");
MODULE_LICENSE("GPL");
