#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Failed transfers, dips and overruns, on NOR chips that are as rough as silicon.
# boards: rough-nor.dts
# changes: ../nor/faults.dtsi
# share: long
# files: faults.cases
exec sh /data/faults.cases
