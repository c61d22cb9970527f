// SPDX-License-Identifier: GPL-2.0
/* The helpers of the test module: the driver's, and a few more. */

#include <kunit/test.h>
#include <kunit/test-bug.h>
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/mount.h>
#include <linux/mtd/mtd.h>
/* It needs mtd.h, and does not include it. */
#include <linux/mtd/concat.h>

#include "../helpers.c"

void spiflash_kunit_fail(const void *args)
{
	KUNIT_FAIL(kunit_get_current_test(), "%pA", args);
}

struct file *spiflash_open_read_only(struct vfsmount *mount, const char *path)
{
	return file_open_root_mnt(mount, path, O_RDONLY, 0);
}

struct spi_controller *spiflash_devm_spi_alloc_host(struct device *dev)
{
	return devm_spi_alloc_host(dev, 0);
}

static int is_user_otp_of(struct device *nvmem, const void *chip)
{
	return nvmem->parent == chip && strstarts(dev_name(nvmem), "user-otp");
}

struct nvmem_device *spiflash_find_user_otp(struct device *chip)
{
	return nvmem_device_find(chip, is_user_otp_of);
}

/* Returns 1 if the second of two pages that pose as the page cache ends up like the first. */
int spiflash_copy_page(struct mtd_info *mtd, size_t len, size_t *addresses)
{
	static struct address_space file;
	struct page *from = alloc_page(GFP_KERNEL), *to = alloc_page(GFP_KERNEL | __GFP_ZERO);
	size_t done;
	int ret = -ENOMEM;

	if (from && to && len <= PAGE_SIZE) {
		memset(page_address(from), 0x3c, len);
		addresses[0] = (size_t)page_address(from);
		addresses[1] = (size_t)page_address(to);
		page_folio(from)->mapping = page_folio(to)->mapping = &file;
		ret = mtd_write(mtd, 0, len, &done, page_address(from)) ?:
		      mtd_read(mtd, 0, len, &done, page_address(to)) ?:
		      !memcmp(page_address(from), page_address(to), len);
		page_folio(from)->mapping = page_folio(to)->mapping = NULL;
	}
	if (from)
		__free_page(from);
	if (to)
		__free_page(to);
	return ret;
}

int spiflash_module_refcount(void)
{
#ifdef CONFIG_MODULE_UNLOAD
	return module_refcount(THIS_MODULE);
#else
	return 0;
#endif
}
