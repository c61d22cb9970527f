# SPDX-License-Identifier: GPL-2.0
"""The test rig: builds kernels and guests, boots them in QEMU, and runs the tests."""
