// SPDX-License-Identifier: GPL-2.0
/* The NAND ECC framework. In a kernel without it no engine is found, and the rest is never called. */

#define IF_NAND_ECC(call, otherwise) (IS_ENABLED(CONFIG_MTD_NAND_ECC) ? (call) : (otherwise))

enum {
	SPIFLASH_HAS_NAND_ECC = IS_ENABLED(CONFIG_MTD_NAND_ECC),
	SPIFLASH_NAND_ECC_MAXIMIZE = NAND_ECC_MAXIMIZE_STRENGTH,
};

void spiflash_nand_ecc_read_node(struct nand_device *nand, struct device *dev)
{
	nand->mtd.dev.of_node = dev_of_node(dev);
	IF_NAND_ECC(of_get_nand_ecc_user_config(nand), (void)0);
}

struct nand_ecc_engine *spiflash_nand_ecc_get_sw_engine(struct nand_device *nand)
{
	return IF_NAND_ECC(nand_ecc_get_sw_engine(nand), NULL);
}

struct nand_ecc_engine *spiflash_nand_ecc_get_on_host_hw_engine(struct nand_device *nand)
{
	return IF_NAND_ECC(nand_ecc_get_on_host_hw_engine(nand), NULL);
}

int spiflash_nand_ecc_init_ctx(struct nand_device *nand)
{
	return IF_NAND_ECC(nand_ecc_init_ctx(nand), -EOPNOTSUPP);
}

void spiflash_nand_ecc_cleanup_ctx(struct nand_device *nand)
{
	IF_NAND_ECC(nand_ecc_cleanup_ctx(nand), (void)0);
}

int spiflash_nand_ecc_prepare_io_req(struct nand_device *nand, struct nand_page_io_req *req)
{
	return IF_NAND_ECC(nand_ecc_prepare_io_req(nand, req), -EOPNOTSUPP);
}

int spiflash_nand_ecc_finish_io_req(struct nand_device *nand, struct nand_page_io_req *req)
{
	return IF_NAND_ECC(nand_ecc_finish_io_req(nand, req), -EOPNOTSUPP);
}

int spiflash_mtd_ooblayout(struct mtd_info *mtd, bool ecc, int index, struct mtd_oob_region *region)
{
	return ecc ? mtd_ooblayout_ecc(mtd, index, region) : mtd_ooblayout_free(mtd, index, region);
}

/* Whether @controller is the one that the SPI device @dev hangs on. */
bool spiflash_spi_is_below(struct device *dev, struct device *controller)
{
	return dev->parent && dev->parent->parent == controller;
}

/* From now on, and until it is unbound itself, @consumer is unbound before @supplier. */
bool spiflash_device_link_add(struct device *consumer, struct device *supplier)
{
	return device_link_add(consumer, supplier, DL_FLAG_AUTOREMOVE_CONSUMER);
}
