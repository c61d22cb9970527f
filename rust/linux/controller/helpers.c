// SPDX-License-Identifier: GPL-2.0
/* The macros and inline functions that a controller needs, as symbols that Rust can call. */

#include <linux/debugfs.h>
#include <linux/fs.h>
#include <linux/gpio/driver.h>
#include <linux/of.h>
#include <linux/platform_device.h>
#include <linux/regulator/driver.h>
#include <linux/regulator/of_regulator.h>

#include "../bindings.h"

/* Built in, the driver's object already has these. */
#ifdef MODULE
#include "../helpers.c"
#endif

/* bindgen cannot evaluate these macros. */
enum {
	SPIFLASH_SPI_DUAL = SPI_TX_DUAL | SPI_RX_DUAL,
	SPIFLASH_SPI_QUAD = SPI_TX_QUAD | SPI_RX_QUAD,
	SPIFLASH_SPI_8_BIT_WORDS = SPI_BPW_MASK(8),
	SPIFLASH_GPIO_OUTPUT = GPIO_LINE_DIRECTION_OUT,
};

int spiflash_platform_driver_register(struct platform_driver *driver)
{
	return platform_driver_register(driver);
}

struct spi_controller *spiflash_devm_spi_alloc_host(struct device *dev)
{
	return devm_spi_alloc_host(dev, 0);
}

const char *spiflash_name_by_controller(struct spi_mem *mem)
{
	struct spi_device *spi = mem->spi;

	return devm_kasprintf(&spi->dev, GFP_KERNEL, "%s.%d", dev_name(spi->controller->dev.parent),
			      spi_get_chipselect(spi, 0)) ?: ERR_PTR(-ENOMEM);
}

/* Without GPIOLIB no controller is added, so the other two have nothing to do. */

int spiflash_gpiochip_add_data(struct gpio_chip *chip, void *data)
{
	return IS_ENABLED(CONFIG_GPIOLIB) ? gpiochip_add_data(chip, data) : -ENODEV;
}

void spiflash_gpiochip_remove(struct gpio_chip *chip)
{
	if (IS_ENABLED(CONFIG_GPIOLIB))
		gpiochip_remove(chip);
}

void *spiflash_gpiochip_get_data(struct gpio_chip *chip)
{
	return IS_ENABLED(CONFIG_GPIOLIB) ? gpiochip_get_data(chip) : NULL;
}

struct device_node *spiflash_to_of_node(struct fwnode_handle *fwnode)
{
	return to_of_node(fwnode);
}

struct regulator_init_data *spiflash_regulator_init_data(struct device *dev,
							 struct device_node *node,
							 const struct regulator_desc *desc)
{
	return of_get_regulator_init_data(dev, node, desc);
}

struct dentry *spiflash_debugfs_create_file(const char *name, umode_t mode, struct dentry *parent,
					    void *data, const struct file_operations *fops)
{
	return debugfs_create_file(name, mode, parent, data, fops);
}

/* Files and inodes are opaque to Rust. */

void *spiflash_inode_private(struct inode *inode)
{
	return inode->i_private;
}

void **spiflash_file_private(struct file *file)
{
	return &file->private_data;
}

/* Without the NAND ECC framework, no driver can ask for an engine. */

int spiflash_nand_ecc_register(struct nand_ecc_engine *engine)
{
	return IS_ENABLED(CONFIG_MTD_NAND_ECC) ? nand_ecc_register_on_host_hw_engine(engine) : 0;
}

void spiflash_nand_ecc_unregister(struct nand_ecc_engine *engine)
{
	if (IS_ENABLED(CONFIG_MTD_NAND_ECC))
		nand_ecc_unregister_on_host_hw_engine(engine);
}

u32 spiflash_nand_chip_select(struct nand_device *nand)
{
	u32 chip_select = U32_MAX;

	of_property_read_u32(nanddev_get_of_node(nand), "reg", &chip_select);
	return chip_select;
}
