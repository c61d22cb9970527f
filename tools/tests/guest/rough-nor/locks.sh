#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The rules of locking, on NOR chips that are as rough as silicon.
# boards: rough-nor.dts
# changes: ../raw-nexflash.dtsi
# share: long
# files: locks.cases
exec sh /data/locks.cases
