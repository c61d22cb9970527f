// SPDX-License-Identifier: GPL-2.0
/*
 * Never linked. Kbuild compiles this once for each #ifdef, and makes a cfg of
 * each that compiles.
 */

#include <linux/spi/spi-mem.h>
#include <linux/sysfs.h>

#define HAS_MEMBER(type, name) static_assert(sizeof_field(struct type, name))

#ifdef dirmap_has_primary_op
HAS_MEMBER(spi_mem_dirmap_info, primary_op_tmpl);
#endif

#ifdef spi_mem_op_has_max_freq
HAS_MEMBER(spi_mem_op, max_freq);
#endif

#ifdef sysfs_has_const_bin_attribute
static_assert(__same_type(typeof_member(struct attribute_group, bin_attrs),
			  const struct bin_attribute *const *));
#endif
