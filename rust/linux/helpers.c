// SPDX-License-Identifier: GPL-2.0
/*
 * Macros and functions that are inline in some configuration, as symbols that
 * Rust can call. An "args" parameter points to a core::fmt::Arguments.
 */

#include "bindings.h"
#include "nand_ecc/helpers.c"

/* Modules, devices and logging */

static bool nor_4k_sectors = IS_ENABLED(CONFIG_MTD_SPI_NOR_USE_4K_SECTORS);

/* The modules for testing include this file, and have no use for the parameter. */
#if __INCLUDE_LEVEL__ == 0
module_param(nor_4k_sectors, bool, 0644);
MODULE_PARM_DESC(nor_4k_sectors, "Stands in for CONFIG_MTD_SPI_NOR_USE_4K_SECTORS");
#endif

bool spiflash_nor_4k_sectors(void)
{
	return READ_ONCE(nor_4k_sectors);
}

struct module *spiflash_this_module(void)
{
	return THIS_MODULE;
}

const char *spiflash_module_name(void)
{
	return KBUILD_MODNAME;
}

bool spiflash_try_module_get(struct module *module)
{
	return try_module_get(module);
}

void spiflash_module_put(struct module *module)
{
	module_put(module);
}

const char *spiflash_dev_name(const struct device *dev)
{
	return dev_name(dev);
}

struct fwnode_handle *spiflash_dev_fwnode(struct device *dev)
{
	return dev_fwnode(dev);
}

unsigned int spiflash_device_references(struct device *dev)
{
	return kref_read(&dev->kobj.kref);
}

struct device *spiflash_root_device_register(const char *name)
{
	return root_device_register(name);
}

struct device *spiflash_device_find_child_by_name(struct device *parent, const char *name)
{
	return device_find_child_by_name(parent, name);
}

int spiflash_for_each_platform_device(void *data, int (*action)(struct device *, void *))
{
	return bus_for_each_dev(&platform_bus_type, NULL, data, action);
}

int spiflash_of_platform_device_destroy(struct device *dev)
{
	return of_platform_device_destroy(dev, NULL);
}

bool spiflash_fwnode_device_is_compatible(const struct fwnode_handle *fwnode,
					  const char *compatible)
{
	return fwnode_device_is_compatible(fwnode, compatible);
}

struct fwnode_handle *spiflash_fwnode_secondary(const struct fwnode_handle *fwnode)
{
	return IS_ERR_OR_NULL(fwnode) || IS_ERR(fwnode->secondary) ? NULL : fwnode->secondary;
}

bool spiflash_is_of_node(const struct fwnode_handle *fwnode)
{
	return is_of_node(fwnode);
}

void spiflash_fwnode_handle_put(struct fwnode_handle *fwnode)
{
	fwnode_handle_put(fwnode);
}

int spiflash_devm_add_action(struct device *dev, void (*action)(void *), void *data)
{
	return devm_add_action(dev, action, data);
}

int spiflash_devm_add_action_or_reset(struct device *dev, void (*action)(void *), void *data)
{
	return devm_add_action_or_reset(dev, action, data);
}

/* Only compat/device.rs calls this. */
void spiflash_dev_printk(const char *level, const struct device *dev, const void *args)
{
	dev_printk(level, dev, "%pA", args);
}

void spiflash_pr_warn(const char *message)
{
	pr_warn("spiflash: %s\n", message);
}

void spiflash_dev_err_probe(const struct device *dev, int err, const void *args)
{
	dev_err_probe(dev, err, "%pA", args);
}

/* Returns whether dynamic debug has this site switched on, and if so logs any "args". */
bool spiflash_debug(const struct device *dev, const void *args)
{
#ifdef CONFIG_DYNAMIC_DEBUG_CORE
	DEFINE_DYNAMIC_DEBUG_METADATA(site, "%pA");

	if (DYNAMIC_DEBUG_BRANCH(site)) {
		if (args)
			__dynamic_dev_dbg(&site, dev, "%pA", args);
		return true;
	}
#endif
	return false;
}

bool spiflash_ratelimit(bool is_error)
{
	static DEFINE_RATELIMIT_STATE(errors, DEFAULT_RATELIMIT_INTERVAL, DEFAULT_RATELIMIT_BURST);
	static DEFINE_RATELIMIT_STATE(others, DEFAULT_RATELIMIT_INTERVAL, DEFAULT_RATELIMIT_BURST);

	return ___ratelimit(is_error ? &errors : &others, KBUILD_MODNAME);
}

void spiflash_ratelimit_init(struct ratelimit_state *state)
{
	ratelimit_default_init(state);
}

bool spiflash_ratelimit_allows(struct ratelimit_state *state)
{
	return ___ratelimit(state, KBUILD_MODNAME);
}

void spiflash_sysfs_attr_init(struct attribute *attr)
{
	sysfs_attr_init(attr);
}

void spiflash_set_show(struct kobj_attribute *attr,
		       ssize_t (*show)(struct kobject *, struct kobj_attribute *, char *))
{
	attr->show = show;
}

int spiflash_sysfs_create_file(struct kobject *kobj, const struct attribute *attr)
{
	return sysfs_create_file(kobj, attr);
}

int spiflash_sysfs_create_bin_file(struct kobject *kobj, const struct bin_attribute *attr)
{
	return sysfs_create_bin_file(kobj, attr);
}

/* The device tree */

struct device_node *spiflash_of_node_get(struct device_node *node)
{
	return of_node_get(node);
}

void spiflash_of_node_put(struct device_node *node)
{
	of_node_put(node);
}

struct device_node *spiflash_of_find_node_by_path(const char *path)
{
	return of_find_node_by_path(path);
}

struct device_node *spiflash_of_get_parent(const struct device_node *node)
{
	return of_get_parent(node);
}

struct device_node *spiflash_of_get_next_child(const struct device_node *node,
					       struct device_node *previous)
{
	return of_get_next_child(node, previous);
}

struct fwnode_handle *spiflash_of_fwnode_handle(struct device_node *node)
{
	return of_fwnode_handle(node);
}

int spiflash_of_alias_get_id(struct device_node *node, const char *stem)
{
	return of_alias_get_id(node, stem);
}

int spiflash_of_property_read_reg(struct device_node *node, u64 *address, u64 *size)
{
	return of_property_read_reg(node, 0, address, size);
}

/* Time */

s64 spiflash_ktime_to_us(ktime_t time)
{
	return ktime_to_us(time);
}

unsigned int spiflash_hrtimer_resolution(void)
{
	return hrtimer_resolution;
}

void spiflash_usleep_range(unsigned long min, unsigned long max)
{
	usleep_range(min, max);
}

void spiflash_sleep_freezable(unsigned int ms)
{
	set_current_state(TASK_UNINTERRUPTIBLE | TASK_FREEZABLE);
	schedule_timeout(msecs_to_jiffies(ms));
}

void spiflash_cond_resched(void)
{
	cond_resched();
}

/* Tasks */

void *spiflash_current(void)
{
	return current;
}

bool spiflash_fatal_signal_pending(void)
{
	return fatal_signal_pending(current);
}

bool spiflash_current_runs_pm_callbacks(void)
{
	return (current->flags & PF_SUSPEND_TASK) || current_is_async();
}

/* Locks and work */

void spiflash_mutex_lock(struct mutex *lock)
{
	mutex_lock(lock);
}

void spiflash_init_rwsem(struct rw_semaphore *sem)
{
	init_rwsem(sem);
}

void spiflash_kref_get(struct kref *kref)
{
	kref_get(kref);
}

struct workqueue_struct *spiflash_alloc_ordered_workqueue(void)
{
	return alloc_ordered_workqueue(KBUILD_MODNAME, 0);
}

void spiflash_init_work(struct work_struct *work, work_func_t func)
{
	INIT_WORK(work, func);
}

void spiflash_queue_work(struct workqueue_struct *queue, struct work_struct *work)
{
	queue_work(queue, work);
}

void spiflash_init_delayed_work(struct delayed_work *work, work_func_t func)
{
	INIT_DELAYED_WORK(work, func);
}

void spiflash_queue_delayed_work(struct workqueue_struct *queue, struct delayed_work *work,
				 unsigned int delay_ms)
{
	queue_delayed_work(queue, work, msecs_to_jiffies(delay_ms));
}

/* Memory */

bool spiflash_virt_addr_valid(const void *addr)
{
	return virt_addr_valid(addr);
}

bool spiflash_page_reserved(const void *addr)
{
	return PageReserved(virt_to_page(addr));
}

/* Whether the page is in the page cache or in a process. In doubt, as for kmap(), it is. */
bool spiflash_user_may_reach(const void *addr)
{
	struct page *page = NULL;

	if (is_vmalloc_addr(addr))
		page = vmalloc_to_page(addr);
	else if (virt_addr_valid(addr))
		page = virt_to_page(addr);
	if (!page)
		return true;
	return !PageSlab(page) && (page_folio(page)->mapping || folio_mapped(page_folio(page)));
}

void spiflash_memcpy(void *to, const void *from, size_t len)
{
	memcpy(to, from, len);
}

bool spiflash_object_is_on_stack(const void *addr)
{
	return object_is_on_stack(addr);
}

unsigned int spiflash_dma_get_cache_alignment(void)
{
	return dma_get_cache_alignment();
}

/* GPIO lines */

struct gpio_desc *spiflash_gpiod_get_inactive(struct device *dev, const char *id)
{
	return gpiod_get_optional(dev, id, GPIOD_OUT_LOW);
}

void spiflash_gpiod_set_value_cansleep(struct gpio_desc *line, bool active)
{
	gpiod_set_value_cansleep(line, active);
}

void spiflash_gpiod_put(struct gpio_desc *line)
{
	gpiod_put(line);
}

/* Regulators */

struct regulator *spiflash_regulator_get_optional(struct device *dev, const char *id)
{
	return regulator_get_optional(dev, id);
}

void spiflash_regulator_put(struct regulator *regulator)
{
	regulator_put(regulator);
}

int spiflash_regulator_is_enabled(struct regulator *regulator)
{
	return regulator_is_enabled(regulator);
}

int spiflash_regulator_enable(struct regulator *regulator)
{
	return regulator_enable(regulator);
}

int spiflash_regulator_disable(struct regulator *regulator)
{
	return regulator_disable(regulator);
}

/* Power management */

bool spiflash_is_noirq_suspended(struct device *dev)
{
	return dev->power.is_noirq_suspended;
}

int spiflash_pm_runtime_get_sync(struct device *dev)
{
	return pm_runtime_get_sync(dev);
}

int spiflash_pm_runtime_set_active(struct device *dev)
{
	return pm_runtime_set_active(dev);
}

void spiflash_pm_runtime_put_autosuspend(struct device *dev)
{
	pm_runtime_put_autosuspend(dev);
}

void spiflash_pm_runtime_mark_last_busy(struct device *dev)
{
	pm_runtime_mark_last_busy(dev);
}

void spiflash_pm_runtime_enable(struct device *dev)
{
	pm_runtime_enable(dev);
}

void spiflash_pm_runtime_disable(struct device *dev)
{
	pm_runtime_disable(dev);
}

void spiflash_pm_runtime_allow(struct device *dev)
{
	pm_runtime_allow(dev);
}

void spiflash_pm_runtime_forbid(struct device *dev)
{
	pm_runtime_forbid(dev);
}

void spiflash_pm_runtime_use_autosuspend(struct device *dev)
{
	pm_runtime_use_autosuspend(dev);
}

void spiflash_pm_runtime_dont_use_autosuspend(struct device *dev)
{
	pm_runtime_dont_use_autosuspend(dev);
}

void spiflash_pm_runtime_set_autosuspend_delay(struct device *dev, int ms)
{
	pm_runtime_set_autosuspend_delay(dev, ms);
}

/* SPI */

int spiflash_spi_mem_driver_register(struct spi_mem_driver *driver)
{
	return spi_mem_driver_register(driver);
}

/* Whether the driver matches by its name alone. Kernels differ in where driver_override is. */
bool spiflash_spi_is_forced(struct device *dev)
{
	struct spi_driver without_tables = { .driver.name = dev->driver->name };

	return dev->bus->match(dev, &without_tables.driver) > 0;
}

struct gpio_desc *spiflash_spi_get_csgpiod(struct spi_device *spi, u8 index)
{
	return spi_get_csgpiod(spi, index);
}

/* MTD and NVMEM */

u32 spiflash_mtd_mod_by_eb(u64 size, struct mtd_info *mtd)
{
	return mtd_mod_by_eb(size, mtd);
}

bool spiflash_mtd_check_expert_analysis_mode(void)
{
	return mtd_check_expert_analysis_mode();
}

struct mutex *spiflash_mtd_table_mutex(void)
{
	return &mtd_table_mutex;
}

bool spiflash_mtd_is_listed(struct mtd_info *master)
{
	return device_is_registered(&master->dev) || mtd_has_partitions(master);
}

void spiflash_register_mtd_parser(struct mtd_part_parser *parser)
{
	register_mtd_parser(parser);
}

struct mtd_info *spiflash_mtd_get_master(struct mtd_info *mtd)
{
	return mtd_get_master(mtd);
}

const char *spiflash_nvmem_dev_name(struct nvmem_device *nvmem)
{
	return nvmem_dev_name(nvmem);
}

struct nvmem_device *spiflash_nvmem_register(const struct nvmem_config *config)
{
	return nvmem_register(config);
}

void spiflash_nvmem_unregister(struct nvmem_device *nvmem)
{
	nvmem_unregister(nvmem);
}
