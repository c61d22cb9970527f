// SPDX-License-Identifier: GPL-2.0
/*
 * Provokes the faults of the MTD core, with MTDs in RAM. Reading a parameter runs that trial, and
 * gives "harmless" or the harm. Nothing is ever freed, so that a faulty kernel survives them all.
 */

#include <linux/device.h>
#include <linux/module.h>
#include <linux/mtd/concat.h>
#include <linux/mtd/mtd.h>
#include <linux/mtd/partitions.h>
#include <linux/nvmem-consumer.h>
#include <linux/of.h>
#include <linux/slab.h>

#define BLOCKS 8
#define BLOCK_BYTES 4096
#define DATAFLASH_BLOCK_BYTES 264
#define OTP_BYTES 16

#define HARMLESS "harmless"
#define NO_SETUP "the trial could not be set up"

#define TRIAL(name)								\
	static const char *name(void);						\
	static int get_##name(char *text, const struct kernel_param *param)	\
	{									\
		return sysfs_emit(text, "%s\n", name());			\
	}									\
	module_param_call(name, NULL, get_##name, NULL, 0400);			\
	static const char *name(void)

static int ram_read(struct mtd_info *mtd, loff_t from, size_t len, size_t *retlen, u8 *buf)
{
	memcpy(buf, mtd->priv + from, len);
	*retlen = len;
	return 0;
}

static int ram_write(struct mtd_info *mtd, loff_t to, size_t len, size_t *retlen, const u8 *buf)
{
	memcpy(mtd->priv + to, buf, len);
	*retlen = len;
	return 0;
}

static int ram_erase(struct mtd_info *mtd, struct erase_info *erase)
{
	memset(mtd->priv + erase->addr, 0xff, erase->len);
	return 0;
}

static int ram_otp_info(struct mtd_info *mtd, size_t len, size_t *retlen, struct otp_info *info)
{
	*info = (struct otp_info){ .length = OTP_BYTES };
	*retlen = sizeof(*info);
	return 0;
}

static struct mtd_info *new_mtd(const char *name, u32 block_bytes)
{
	struct mtd_info *mtd = kzalloc(sizeof(*mtd), GFP_KERNEL | __GFP_NOFAIL);

	mtd->name = name;
	mtd->owner = THIS_MODULE;
	mtd->type = MTD_NORFLASH;
	mtd->flags = MTD_CAP_NORFLASH;
	mtd->size = BLOCKS * block_bytes;
	mtd->erasesize = block_bytes;
	mtd->writesize = 1;
	mtd->priv = kvmalloc(mtd->size, GFP_KERNEL | __GFP_NOFAIL);
	memset(mtd->priv, 0xff, mtd->size);
	mtd->_read = ram_read;
	mtd->_write = ram_write;
	mtd->_erase = ram_erase;
	return mtd;
}

/* The OTP area's NVMEM device is a child of the MTD's parent, and takes that one's node. */
static struct mtd_info *new_mtd_with_otp(const char *name, struct device_node *node)
{
	struct device *parent = root_device_register(name);
	struct mtd_info *mtd = new_mtd(name, BLOCK_BYTES);

	if (IS_ERR(parent))
		return NULL;
	parent->of_node = node;
	mtd->dev.parent = parent;
	mtd_set_of_node(mtd, node);
	mtd->_get_user_prot_info = ram_otp_info;
	mtd->_read_user_prot_reg = ram_read;
	return mtd;
}

TRIAL(read_removed_nvmem)
{
	struct mtd_info *mtd = new_mtd("consumed", BLOCK_BYTES);
	struct nvmem_device *nvmem;
	u8 byte;

	if (mtd_device_register(mtd, NULL, 0))
		return NO_SETUP;
	nvmem = nvmem_device_find((void *)dev_name(&mtd->dev), device_match_name);
	if (IS_ERR(nvmem) || nvmem_device_read(nvmem, 0, 1, &byte) != 1 ||
	    mtd_device_unregister(mtd))
		return NO_SETUP;
	if (nvmem_device_read(nvmem, 0, 1, &byte) != -ENODEV)
		return "the read reached the driver";
	nvmem_device_put(nvmem);
	return HARMLESS;
}

TRIAL(hold_removed_device)
{
	struct mtd_info *mtd = new_mtd("held", BLOCK_BYTES);

	if (mtd_device_register(mtd, NULL, 0))
		return NO_SETUP;
	get_device(&mtd->dev);
	if (mtd_device_unregister(mtd))
		return NO_SETUP;
	if (!kref_read(&mtd->dev.kobj.kref))
		return "the device was cleared";
	put_device(&mtd->dev);
	return mtd_device_register(mtd, NULL, 0) ? "it cannot be registered again" : HARMLESS;
}

TRIAL(look_up_successor)
{
	static const struct mtd_partition partition = { .name = "wanted" };
	struct mtd_info *first = new_mtd("first", BLOCK_BYTES);
	struct mtd_info *second = new_mtd("second", BLOCK_BYTES);
	struct mtd_info *removed, *found;

	if (mtd_device_register(first, &partition, 1))
		return NO_SETUP;
	removed = get_mtd_device_nm(partition.name);
	if (IS_ERR(removed) || mtd_device_unregister(first) ||
	    mtd_device_register(second, &partition, 1))
		return NO_SETUP;
	found = get_mtd_device_nm(partition.name);
	if (found == removed || !IS_ERR(get_mtd_device(NULL, removed->index)))
		return "the removed MTD was found";
	return IS_ERR(found) ? "its successor was not found" : HARMLESS;
}

/* Only a step of the script's trial. */
TRIAL(replace_mountable)
{
	static struct mtd_info *mtd;

	if (mtd && mtd_device_unregister(mtd))
		return NO_SETUP;
	mtd = new_mtd("mountable", BLOCK_BYTES);
	return mtd_device_register(mtd, NULL, 0) ? NO_SETUP : HARMLESS;
}

TRIAL(take_alias_twice)
{
	struct device_node *node = of_find_node_by_path("/aliased-flash");
	struct mtd_info *first = new_mtd("aliased", BLOCK_BYTES);
	struct mtd_info *second = new_mtd("aliased-again", BLOCK_BYTES);

	mtd_set_of_node(first, node);
	mtd_set_of_node(second, node);
	if (mtd_device_register(first, NULL, 0) || first->index != of_alias_get_id(node, "mtd"))
		return NO_SETUP;
	return mtd_device_register(second, NULL, 0) ? "the MTD was refused" : HARMLESS;
}

TRIAL(unregister_otp)
{
	struct mtd_info *mtd = new_mtd_with_otp("with-otp", NULL);

	if (!mtd || mtd_device_register(mtd, NULL, 0) || !mtd->otp_user_nvmem ||
	    mtd_device_unregister(mtd))
		return NO_SETUP;
	if (mtd->otp_user_nvmem)
		return "the pointer was kept";
	return mtd_device_unregister(mtd) ? "the second call failed" : HARMLESS;
}

/* Both partitions start at 0, so as cells they have the same name. */
TRIAL(register_otp_beside_partitions)
{
	struct device_node *node = of_find_node_by_path("/partitioned-flash");
	struct mtd_info *mtd = new_mtd_with_otp("partitioned", node);

	if (!node || !mtd)
		return NO_SETUP;
	return mtd_device_register(mtd, NULL, 0) ? "the partition was taken for a cell" : HARMLESS;
}

TRIAL(erase_concatenation)
{
	struct erase_info aligned = { .addr = DATAFLASH_BLOCK_BYTES, .len = DATAFLASH_BLOCK_BYTES };
	struct erase_info misaligned = { .addr = 8, .len = 8 };
	struct mtd_info *halves[] = {
		new_mtd("lower", DATAFLASH_BLOCK_BYTES),
		new_mtd("upper", DATAFLASH_BLOCK_BYTES),
	};
	struct mtd_info *whole = mtd_concat_create(halves, ARRAY_SIZE(halves), "whole");

	if (!whole || mtd_device_register(whole, NULL, 0))
		return NO_SETUP;
	if (mtd_erase(whole, &aligned))
		return "the erase was refused";
	return mtd_erase(whole, &misaligned) == -EINVAL ? HARMLESS : "a misaligned erase was done";
}

MODULE_DESCRIPTION("Provokes the faults of the MTD core, for the tests of spiflash");
MODULE_LICENSE("GPL");
